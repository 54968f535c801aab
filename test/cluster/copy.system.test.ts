import { Database } from "bun:sqlite";
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { openFileDatabase } from "../../src/storage/catalog/libsql/file-database.ts";
import { remoteDatabase } from "../../src/storage/catalog/libsql/remote-database.ts";
import { tables } from "../../src/storage/catalog/tables.ts";
import { copyCatalog } from "../../src/storage/catalog/upkeep/copy.ts";
import { commandLine, digestsOf, md5Twins, opened, rejection, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startSqld } from "../support/servers.ts";
import { started } from "./support.ts";

function rowsIn(path) {
  using database = new Database(path);
  const rowsOf = ({ name, key }) =>
    database
      .query(`select * from ${name} order by ${key}`)
      .all()
      .filter((row) => row.name !== "history");
  return Object.fromEntries(tables.map((table) => [table.name, rowsOf(table)]));
}

test("a catalog goes from its file to sqld and back, row for row", async () => {
  const sqld = await started(startSqld());
  const repo = await opened();
  await repo.add(scratchFolder({ "ü/a'b": "a", left: md5Twins[0], right: md5Twins[1] }), { package: "v:😀:1" });
  const list = [digestsOf("a").md5, ...Array.from({ length: 2500 }, (_, at) => digestsOf(`${at}`).md5)].join("\n");
  await repo.import(join(scratchFolder({ list }), "list"), { verdict: "bad" });
  await repo.tag(sha256("a"), { remove: ["infected"] });
  await repo.annotate(sha256("a"), { note: "\u0000 \ud83d" });
  await repo.keys.create({ role: "read" });
  await repo.prepareJob();
  await repo.close();
  const kg = commandLine(repo.data);
  const [original, back] = [join(repo.data, "catalog.db"), join(scratchFolder(), "back.db")];

  await kg.ok("copy-catalog", sqld.url);
  expect(await kg("copy-catalog", sqld.url)).toMatchObject({ status: 2, stderr: expect.stringContaining("not empty") });
  await kg.ok("copy-catalog", back, "--catalog", sqld.url);
  expect(rowsIn(back)).toEqual(rowsIn(original));
  await kg.ok("add", scratchFolder({ b: "b" }), "--catalog", sqld.url);
  await kg.ok("verify", "--read-data", "--catalog", sqld.url);
  expect(
    (await kg("lookup", sha256("a"), sha256("b"), digestsOf("7").md5, "--json", "--catalog", sqld.url)).items.map(
      ({ verdict }) => verdict,
    ),
  ).toEqual(["good", "good", "bad"]);
});

test("a copy that was cut off gives no answers", async () => {
  const sqld = await started(startSqld());
  const kg = commandLine();
  await kg.ok("add", scratchFolder({ a: "a" }));
  const source = await openFileDatabase(join(kg.data, "catalog.db"), { create: false, offThread: false });
  const target = remoteDatabase(sqld.url);
  await target.prepare(true);
  const interrupt = new AbortController();
  const write = (...args) => target.write(...args).finally(() => interrupt.abort());
  expect((await rejection(copyCatalog(source, { ...target, write }, interrupt.signal))).code).toBe("INTERRUPTED");
  await Promise.all([source.close(), target.close()]);
  expect(await kg("lookup", sha256("a"), "--catalog", sqld.url)).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringContaining("has not finished"),
  });
});

test("a backup that is served as it is gets a write-ahead log, but not from a command that only reads", async () => {
  const kg = commandLine();
  await kg.ok("add", scratchFolder({ a: "a" }));
  const copy = commandLine();
  await kg.ok("backup", copy.data);
  // Byte 18 of SQLite's header is 2 with a write-ahead log.
  const hasLog = () => readFileSync(join(copy.data, "catalog.db"))[18] === 2;
  await copy.ok("verify");
  expect(hasLog()).toBe(false);
  await copy.serve();
  expect(hasLog()).toBe(true);
});
