import { Database } from "bun:sqlite";
import { expect, test } from "bun:test";
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { eventually, run, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { newCluster } from "./support.ts";

test.each([
  ["kill", "restart"],
  ["freeze", "thaw"],
])("a replica outlasts the primary's %s, and its own restart meanwhile", async (loss, recovery) => {
  const { sqld, kg, node } = await newCluster();
  let [replica, plain] = await Promise.all([node("replica", ["--replica"]), node("plain")]);
  await Promise.all([replica.inStep(), plain.inStep()]);
  const answers = async () => [
    await replica.verdict(sha256("a")),
    await replica.verdict(sha256("b")),
    (await replica.json("/v1/packages/v:a:1")).name,
  ];
  await sqld[loss]();
  expect(await answers()).toEqual(["good", "unknown", "v:a:1"]);
  const refused = await Promise.all([..."cdefgh"].map(replica.infect).concat(plain.infect("c")));
  expect(refused.map(({ status }) => status)).toEqual(Array(7).fill(503));
  const [status] = await Promise.all([
    eventually(() =>
      replica.status().then((now) => now.replica.state === "cut-off" && now.replica.staleSeconds > 0 && now),
    ),
    eventually(async () => (await plain.status()).digestIndex.state === "failing"),
  ]);
  expect((await plain.request("/readyz")).status).toBe(503);
  expect(status.ready).toBe(true);
  const [withoutReplica, stopped] = await Promise.all([plain.verdict(sha256("b")), replica.stop()]);
  expect([withoutReplica, stopped.status]).toEqual(["CATALOG_UNAVAILABLE", 0]);

  replica = await node("replica", ["--replica"], { KNOWNGOOD_REPLICA_MAX_STALE_SECONDS: "1" }, replica.data);
  await eventually(async () => (await replica.status()).replica.staleSeconds > 1);
  expect((await replica.request("/readyz")).status).toBe(503);
  expect(await answers()).toEqual(["good", "unknown", "v:a:1"]);

  await sqld[recovery]();
  await kg.ok("tag", sha256("a"), "--add", "infected");
  await Promise.all([replica, plain].map((each) => each.comesToSay("a", "bad").then(each.inStep)));
  expect((await replica.infect("b")).status).toBe(200);
});

test("a replica that was never filled does not start without its primary", async () => {
  const { sqld, env } = await newCluster();
  await sqld.kill();
  expect(await run(["serve", "--replica", "--port", 0, "--data", scratchFolder()], { env })).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringContaining("CATALOG_UNAVAILABLE"),
  });
});

test("a damaged replica is rebuilt, and gives no wrong answer meanwhile", async () => {
  const { kg, node } = await newCluster();
  let replica = await node("replica", ["--replica"]);
  const scramble = (from) => (path) => {
    // The log's frames would stand in for the pages that are overwritten here.
    using database = new Database(path);
    database.run("pragma wal_checkpoint(truncate)");
    database.close();
    writeFileSync(path, readFileSync(path).fill(7, from));
  };
  const damages = [scramble(0), scramble(40 * 4096)];
  for (const [round, damage] of damages.entries()) {
    await replica.inStep();
    await replica.stop();
    const folder = join(replica.data, "replica");
    damage(join(folder, readdirSync(folder)[0], "catalog.db"));
    replica = await replica.startAgain();
    await eventually(async () => {
      expect(await replica.verdict(sha256("a"))).toBe("good");
      const { state, rebuilds } = (await replica.status()).replica;
      return state === "in-step" && rebuilds === 1;
    });
    await kg.ok("tag", sha256(`${round}`), "--add", "infected");
    await replica.comesToSay(`${round}`, "bad");
    expect(readdirSync(folder)).toHaveLength(1);
  }
});

test.each([
  ["nothing more is written", async () => undefined],
  ["a later write hides the gap", (kg) => kg.ok("keys", "create", "--role", "read")],
])("a replica that lost its last pages is rebuilt, when %s", async (_, meanwhile) => {
  const { kg, node } = await newCluster();
  let replica = await node("replica", ["--replica"]);
  await replica.inStep();
  await replica.stop();
  const folder = join(replica.data, "replica", readdirSync(join(replica.data, "replica"))[0]);
  const pageFiles = (place) => readdirSync(place).filter((name) => /^catalog\.db(-wal|-shm)?$/.test(name));
  const earlier = scratchFolder();
  for (const name of pageFiles(folder)) cpSync(join(folder, name), join(earlier, name));

  replica = await replica.startAgain();
  await kg.ok("tag", sha256("a"), "--add", "infected");
  await replica.comesToSay("a", "bad");
  expect((await replica.status()).replica.rebuilds).toBe(0);
  await replica.stop();
  // libsql's note of how far it has synced stays, so it never asks for these pages again.
  for (const name of pageFiles(folder)) rmSync(join(folder, name));
  cpSync(earlier, folder, { recursive: true });
  await meanwhile(kg);

  replica = await replica.startAgain();
  await eventually(async () => {
    expect(await replica.verdict(sha256("a"))).toBe("bad");
    const { state, rebuilds } = (await replica.status()).replica;
    return state === "in-step" && rebuilds === 1;
  });
});

test("a replica outlasts the compaction of sqld's log", async () => {
  const { sqld, kg, node } = await newCluster({ flags: ["--max-log-size", "1"] });
  const replica = await node("replica", ["--replica"]);
  await replica.inStep();
  const list = Array.from({ length: 30_000 }, (_, at) => sha256(`${at}`)).join("\n");
  await kg.ok("import", join(scratchFolder({ list }), "list"));
  await replica.comesToSay("29999", "known");
  expect(readdirSync(join(sqld.folder, "data/dbs/default/snapshots"))).not.toEqual([]);
  expect((await replica.status()).replica.rebuilds).toBe(0);
});

test("a replica follows a primary that was replaced by another catalog", async () => {
  const { sqld, kg, node } = await newCluster();
  const replica = await node("replica", ["--replica"]);
  await replica.inStep();
  expect((await replica.json(`/v1/files/${sha256("a")}`)).tags).toEqual(["clean"]);
  await sqld.kill();
  rmSync(join(sqld.folder, "data"), { recursive: true });
  await sqld.restart();
  // Here `infected` gets the id that `clean` had.
  await kg.ok("tag", sha256("b"), "--add", "infected");
  await replica.comesToSay("b", "bad");
  await replica.indexReady();
  expect(await replica.json(`/v1/verdicts/${sha256("a")}`)).toMatchObject({ verdict: "unknown" });
  expect((await replica.json(`/v1/files/${sha256("b")}`)).tags).toEqual(["infected"]);
});

test.skipIf(process.platform !== "linux")(
  "the sync process is started again if it dies, and ends with its node",
  async () => {
    const { kg, node } = await newCluster();
    const replica = await node("replica", ["--replica"]);
    await replica.inStep();
    const { pid } = replica.child;
    const syncProcess = () => eventually(() => readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").trim());
    process.kill(Number(await syncProcess()), "SIGKILL");
    await kg.ok("tag", sha256("a"), "--add", "infected");
    await replica.comesToSay("a", "bad");
    const second = await syncProcess();
    await replica.stop("SIGKILL");
    const state = () =>
      Bun.file(`/proc/${second}/stat`)
        .text()
        .catch(() => ") Z");
    expect(await eventually(async () => (await state()).includes(") Z"))).toBe(true);
  },
);
