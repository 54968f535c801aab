import { Database } from "bun:sqlite";
import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createClient } from "@libsql/client/web";
import { restore } from "../../src/index.ts";
import { codeOf, connected } from "../harvest/support.ts";
import { testWith } from "../support/needs.ts";
import { afterTest, commandLine, newDataFolder, opened, run } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { sqldProgram, startSqld } from "../support/servers.ts";
import { expectSound, onCatalog } from "../upkeep/support.ts";
import { drifted } from "./drifted.ts";

/** What format 1 answered, and what is right. All other files keep their verdicts. */
const corrected = {
  payload: ["known", "unknown"],
  "in trojan": ["good", "unknown"],
  library: ["good", "unknown"],
  inner: ["good", "unknown"],
  kit: ["good", "unknown"],
  stage: ["good", "unknown"],
  loader: ["good", "unknown"],
  "in loader": ["good", "unknown"],
  mislabelled: ["good", "bad"],
  empty: ["bad", "good"],
  newline: ["bad", "good"],
  rebuilt: ["good", "known"],
  "slipped in": ["good", "known"],
};

async function expectCorrected(repo, verdicts) {
  const answers = await repo.lookup(verdicts.map(({ digests }) => digests));
  const moves = verdicts.map(({ label, was }, at) => [label, [was, answers[at].verdict]]);
  expect(Object.fromEntries(moves.filter(([, [was, now]]) => was !== now))).toEqual(corrected);
}

const formatOf = (data) => onCatalog(data, "select value from state where name = 'format_version'")[0][0];

test("a catalog of format 1 gives the corrected answers, and says which", async () => {
  const { data, verdicts } = await drifted();
  const { stderr } = await commandLine(data).ok("stats");
  expect(stderr).toContain(
    "corrected: 2 from bad to good, 1 from known to unknown, 2 from good to known, 9 from good to unknown, 1 from good to bad",
  );
  const repo = await opened({ data });
  await expectCorrected(repo, verdicts);
  await expectSound(repo, ["payload", "submitted"]);
  const { sha256 } = verdicts.find(({ label }) => label === "kit").digests;
  expect((await repo.files.show(sha256)).badMembers.map(({ path }) => path).sort()).toEqual([
    "in.tar!lib!package/index.js",
    "z",
  ]);
  expect((await repo.auditLog()).items[0]).toMatchObject({
    action: "catalog.upgrade",
    details: { verdictChanges: { 0: { from: "bad", examples: { length: 2 } } } },
  });
  expect((await repo.sets.list()).items).toMatchObject([
    { name: "body file", memberCount: 1 },
    { name: "feed", memberCount: 4 },
  ]);

  await repo.remove("feed");
  const unbound = await repo.lookup(verdicts.map(({ digests }) => digests));
  expect(verdicts.filter((_, at) => unbound[at].verdict === "unknown").map(({ label }) => label)).toEqual([
    "payload",
    "hello",
  ]);
  await expectSound(repo);
});

test("its packages keep their names, their judgements and their submitters", async () => {
  const { data, verdicts, key } = await drifted();
  const repo = await opened({ data });
  const { sha256 } = verdicts.find(({ label }) => label === "wheel").digests;
  const name = "lib-1.0-py2-none-any.whl";
  const wheel = join(scratchFolder({ [name]: await new Response(await repo.get(sha256)).bytes() }), name);
  expect((await repo.add(wheel)).packages).toMatchObject([
    { name: "pypi:lib:1.0", verdict: "known", verdictChanges: [] },
  ]);

  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: repo.fetch });
  afterTest(() => server.stop(true));
  const replace = (by) => connected(server.url.origin, by).add(scratchFolder({ a: "a" }), { package: "team:upload:1" });
  expect(await codeOf(replace((await repo.keys.create({ role: "submit" })).key))).toBe("FORBIDDEN");
  expect((await replace(key)).packages).toMatchObject([{ replaced: { added: 1, removed: 1 } }]);
});

test("its backup is verified and restored, and stays as it is", async () => {
  const { data, verdicts } = await drifted({ asBackup: true });
  const state = () => [readdirSync(data), Bun.hash(readFileSync(join(data, "catalog.db")))];
  const before = state();
  await commandLine(data).ok("verify", "--read-data");
  const restored = newDataFolder();
  await restore(data, { data: restored });
  const repo = await opened({ data: restored });
  await expectCorrected(repo, verdicts);
  await expectSound(repo, ["payload"]);
  expect(state()).toEqual(before);
});

testWith("strace")("an upgrade that is killed at any write is whole or absent", async () => {
  const formats = new Set();
  for (let write = 1, status = 137; status !== 0; write = Math.ceil(write * 1.7)) {
    const { data, verdicts } = await drifted();
    onCatalog(data, "pragma journal_mode = wal");
    const only = ["catalog.db", "catalog.db-wal"].flatMap((name) => ["-P", join(data, name)]);
    const prefix = ["strace", "-f", "-o", "/dev/null", ...only, "-e", `inject=pwrite64:signal=KILL:when=${write}`];
    ({ status } = await run(["stats", "--data", data], { prefix }));
    if (status !== 0) formats.add(formatOf(data));
    const repo = await opened({ data });
    await expectCorrected(repo, verdicts);
    await expectSound(repo);
    await repo.close();
  }
  expect(formats).toContain(1);
});

testWith(sqldProgram)("a catalog on sqld is upgraded too, by a node with a replica", async () => {
  await using sqld = await startSqld();
  const { data, verdicts } = await drifted();
  using old = new Database(join(data, "catalog.db"), { readonly: true });
  const objects = old.query("select type, name, sql from sqlite_master where sql is not null").all();
  const rowsOf = ({ name }) =>
    old
      .query(`select * from ${name}`)
      .values()
      .map((args) => ({ sql: `insert into ${name} values (${args.map(() => "?")})`, args }));
  const client = createClient({ url: sqld.url });
  await client.batch([
    ...objects.map(({ sql }) => sql),
    ...objects.filter(({ type }) => type === "table").flatMap(rowsOf),
  ]);
  client.close();
  const repo = await opened({ catalog: sqld.url, store: join(data, "store"), replica: true });
  await expectCorrected(repo, verdicts);
  await expectSound(repo, ["payload"]);
  await repo.close();
});
