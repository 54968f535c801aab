import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { startSamba } from "../../src/network/smb/testing/samba.ts";
import { testWith } from "../support/needs.ts";
import { afterTest, newDataFolder, opened, seededRandom, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { sqldProgram, startSqld } from "../support/servers.ts";
import { contentIn, expectSound, folderOf, texts } from "../upkeep/support.ts";

const kills = Number(process.env.KNOWNGOOD_TEST_KILLS ?? 10);
const pool = [...texts(24), "large ".repeat(300_000)];
const hashes = pool.map(sha256);

/** A call, and the origins after it: by name, their files and whether they are tagged unknown. */
function randomStep(random, origins, backup) {
  const [name, chosen] = [`a:kit:${random.below(3)}`, [random.pick(pool), ...random.some(pool)]];
  const files = [...new Set(chosen.map(sha256))].sort();
  const action = random.pick(["add", "add", "add", "import", "tag", "remove", "gc", "relayout", "backup"]);
  if (action === "import") {
    const list = join(scratchFolder({ list: files.map((hash) => `${hash}  x\n`).join("") }), "list");
    return [["import", list, { name: "set" }], { ...origins, set: { files, marked: false } }];
  }
  if (action === "gc") return [["gc", { logHours: 0 }], origins];
  if (action === "backup") return [["backup", backup], origins];
  if (action === "relayout" && Object.keys(origins).some((key) => key !== "set"))
    return [["relayout", { key: random.pick(["sha256", "sha1"]), scheme: random.pick(["0/", "00/0/"]) }], origins];
  const { [name]: origin, ...others } = origins;
  if (action === "remove" && origin) return [["remove", name], others];
  if (action === "tag" && origin)
    return [
      ["tag", name, { [origin.marked ? "remove" : "add"]: ["unknown"] }],
      { ...others, [name]: { ...origin, marked: !origin.marked } },
    ];
  return [
    ["add", folderOf([...new Set(chosen)]), { package: name }],
    { ...others, [name]: { files, marked: origin?.marked ?? false } },
  ];
}

async function originsOf(repo) {
  const origins = {};
  for (const kind of [repo.packages, repo.sets]) {
    for (const { name, tags } of (await kind.list()).items) {
      const files = (await kind.files(name)).items.map((member) => member.sha256).sort();
      origins[name] = { files, marked: tags.includes("unknown") };
    }
  }
  return origins;
}

function verdictIn(origins, hash) {
  const names = Object.keys(origins).filter((name) => origins[name].files.includes(hash));
  if (names.length === 0 || names.some((name) => origins[name].marked)) return "unknown";
  return names.some((name) => name !== "set") ? "good" : "known";
}

/** Kills it `delayMs` after its line number `lines`, and gives the number of steps that it acknowledged. */
async function killedRun(task, lines, delayMs) {
  const stdin = Buffer.from(JSON.stringify(task));
  const child = Bun.spawn([process.execPath, join(import.meta.dir, "workload.ts")], { stdin, stderr: "pipe" });
  afterTest(() => child.kill("SIGKILL"));
  let seen = 0;
  let timer = lines === 0 && setTimeout(() => child.kill("SIGKILL"), delayMs);
  for await (const chunk of child.stdout) {
    seen += chunk.length;
    if (seen >= lines) timer ||= setTimeout(() => child.kill("SIGKILL"), delayMs);
  }
  await child.exited;
  clearTimeout(timer);
  expect(await child.stderr.text()).toBe("");
  return { done: Math.max(0, seen - 1), wasKilled: child.signalCode === "SIGKILL" };
}

/** `storeFolder` is where a store that `elsewhere` names keeps its files. */
async function survivesKills(count, elsewhere = {}, storeFolder = undefined) {
  const [random, data, backup] = [seededRandom(9), newDataFolder(), scratchFolder()];
  const settings = { data, ...elsewhere };
  let origins = {};
  const interrupted = {};
  for (let killed = 0; killed < count; ) {
    const [steps, states] = [[], [origins]];
    while (steps.length < 12) {
      const [call, next] = randomStep(random, states.at(-1), backup);
      steps.push(call);
      states.push(next);
    }
    const lines = random.below(8);
    const { done, wasKilled } = await killedRun({ settings, steps }, lines, random() * (lines === 0 ? 400 : 60));
    if (wasKilled) killed++;
    const during = steps[done]?.[0] ?? "close";
    interrupted[during] = (interrupted[during] ?? 0) + 1;

    await using repo = await opened(settings);
    origins = await originsOf(repo);
    expect(states.slice(done, done + 2), `kill ${killed}, during ${during}`).toContainEqual(origins);
    expect(await repo.verdicts(hashes)).toEqual(hashes.map((hash) => verdictIn(origins, hash)));
    const held = Object.entries(origins).flatMap(([name, { files }]) => (name === "set" ? [] : files));
    await expectSound(
      repo,
      pool.filter((_, at) => held.includes(hashes[at])),
    );
    if (existsSync(join(backup, "catalog.db"))) {
      await using copy = await opened({ data: backup, readonly: true });
      await expectSound(copy);
    }
    if (killed < count || !existsSync(join(storeFolder ?? join(data, "store"), "layout.json"))) continue;
    await repo.add(folderOf([]));
    await repo.relayout();
    expect((await repo.gc()).notes).toEqual([]);
    expect(contentIn(storeFolder ?? join(data, "store"))).toHaveLength(new Set(held).size);
  }
  if (process.env.KNOWNGOOD_TEST_KILLS) console.log("killed during:", interrupted);
}

test(
  `kill -9 at ${kills} random moments loses nothing acknowledged, shows nothing half done, and needs no repair`,
  () => survivesKills(kills),
  120_000 + kills * 10_000,
);

testWith(sqldProgram, "smbd", "pdbedit")(
  "nor with the catalog on sqld and the store on Samba",
  async () => {
    const [sqld, samba] = await Promise.all([startSqld(), startSamba()]);
    afterTest(sqld.stop);
    afterTest(samba.stop);
    const settings = { catalog: sqld.url, store: samba.url("store") };
    await survivesKills(Math.ceil(kills / 2), settings, join(samba.folder, "store"));
  },
  120_000 + kills * 20_000,
);
