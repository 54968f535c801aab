import { expect, test } from "bun:test";
import { existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { restore } from "../../src/index.ts";
import {
  afterTest,
  commandLine,
  digestsOf,
  md5Twins,
  newDataFolder,
  opened,
  rejection,
  sha256,
} from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startSqld } from "../support/servers.ts";
import {
  cutOffAfter,
  expectSound,
  flipByte,
  folderOf,
  inBackground,
  sqldTest,
  storedPath,
  texts,
  twinsFolder,
} from "./support.ts";

const stored = ["", "a", "b", ...md5Twins];
const hashes = [...stored, "listed", "bare", "absent"].flatMap((content) => Object.values(digestsOf(content)));

async function filled(settings) {
  const repo = await opened(settings);
  await repo.add(folderOf(["", "a", "b"]), { package: "acme:kit:1", tags: ["x"], metadata: { note: "naïve" } });
  await repo.add(twinsFolder(), { package: "acme:twins:1", verdict: "known" });
  await repo.add(folderOf(["bare"]), { package: "acme:bare:1", content: false });
  await repo.import(join(scratchFolder({ list: `${digestsOf("listed").md5}  listed\n` }), "list"), {
    name: "set",
    verdict: "bad",
  });
  await repo.tag(sha256("b"), { remove: ["clean"] });
  await repo.keys.create({ role: "read" });
  return repo;
}

const answersOf = (repo) =>
  Promise.all([
    repo.lookup(hashes),
    repo.packages.files("acme:kit:1"),
    repo.sets.list(),
    repo.keys.list(),
    repo.auditLog(),
    repo.stats(),
  ]);

async function restored(backup, settings = {}) {
  const data = newDataFolder();
  expect((await restore(backup, { data, ...settings })).failures).toEqual([]);
  return opened({ data, ...settings });
}

test("a restored repository gives the same answers and bytes, and a second backup copies only what is new", async () => {
  const [repo, backup] = [await filled(), join(scratchFolder(), "backup")];
  const kg = commandLine(repo.data);
  await kg.serve();
  expect((await kg.ok("backup", backup, "--json")).items).toMatchObject([{ files: 5, present: 0 }]);
  const inode = statSync(storedPath(backup, "a")).ino;
  await repo.add(folderOf(["a", "new"]));
  expect(await repo.backup(backup)).toMatchObject({ files: 1, present: 5 });
  expect(statSync(storedPath(backup, "a")).ino).toBe(inode);
  await commandLine(backup).ok("verify", "--read-data");
  expect(readdirSync(backup).sort()).toEqual(["catalog.db", "knowngood-backup", "store"]);

  const other = commandLine();
  await other.ok("restore", backup);
  const copy = await opened({ data: other.data });
  expect(await answersOf(copy)).toEqual(await answersOf(repo));
  await expectSound(copy, [...stored, "new"]);
  await copy.remove("acme:twins:1");
  expect(await copy.gc()).toMatchObject({ files: 2, notes: [] });
  expect(await copy.backup(backup)).toMatchObject({ files: 0, present: 4 });
});

async function backUpUnderWriter(settings) {
  const [repo, backup] = [await opened(settings), scratchFolder()];
  const writer = await opened({ ...settings, data: repo.data });
  const replace = (round) =>
    writer.add(folderOf(texts(8, `round ${round}`)), { package: "a:busy:1", metadata: { round } });
  await replace(-1);
  const stop = inBackground((round) => replace(round).then(() => writer.gc()));
  for (const seen = new Set(); seen.size < 3; ) {
    expect((await repo.backup(backup)).failures).toEqual([]);
    const copy = await restored(backup);
    const { round } = (await copy.packages.show("a:busy:1")).metadata;
    await expectSound(copy, texts(8, `round ${round}`));
    seen.add(round);
  }
  await stop();
}

test("a backup beside a writer and the collector is one whole state", () => backUpUnderWriter({}));

sqldTest("also from sqld", async () => {
  const sqld = await startSqld();
  afterTest(sqld.stop);
  await backUpUnderWriter({ catalog: sqld.url });
});

sqldTest("a backup goes into sqld and out again unchanged", async () => {
  const sqld = await startSqld();
  afterTest(sqld.stop);
  const [repo, first, second] = [await filled(), scratchFolder(), scratchFolder()];
  await repo.backup(first);
  const remote = await restored(first, { catalog: sqld.url });
  await remote.backup(second);
  expect((await rejection(restored(first, { catalog: sqld.url }))).code).toBe("CONFLICT");
  for (const copy of [remote, await restored(second)]) {
    expect(await answersOf(copy)).toEqual(await answersOf(repo));
    await expectSound(copy, stored);
    expect((await copy.gc()).notes).toEqual([]);
  }
});

sqldTest("a restore into sqld that is cut off gives errors, never the verdicts of half a catalog", async () => {
  const sqld = await startSqld();
  afterTest(sqld.stop);
  const [repo, backup] = [await filled(), scratchFolder()];
  await repo.backup(backup);
  // It lets requests through until the first members are written, by when all the files are.
  let isCut = false;
  const proxy = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      const body = await request.bytes();
      isCut ||= Buffer.from(body).includes("into members");
      if (isCut) return new Response("gone", { status: 502 });
      const { method, headers } = request;
      return fetch(sqld.url + new URL(request.url).pathname, { method, headers, body: body.length ? body : undefined });
    },
  });
  afterTest(() => proxy.stop(true));
  const { code } = await rejection(restored(backup, { catalog: proxy.url.origin }));
  expect([code, isCut]).toEqual(["CATALOG_UNAVAILABLE", true]);
  for (const args of [
    ["lookup", sha256("a")],
    ["serve", "--port", 0],
    ["restore", backup],
  ]) {
    const { status, stdout, stderr } = await commandLine()(...args, "--catalog", sqld.url);
    expect([status, stdout, stderr]).toEqual([2, "", expect.stringMatching(/copy/)]);
  }
});

test("a backup that is cut off leaves the one before it, and damaged content never replaces a sound copy", async () => {
  const [repo, backup] = [await filled(), scratchFolder()];
  await repo.backup(backup);
  await repo.add(folderOf(texts(40)));
  expect((await rejection(repo.backup(backup, cutOffAfter(3)))).code).toBe("INTERRUPTED");
  expect(await (await restored(backup)).verdicts([sha256("a"), sha256("file 0")])).toEqual(["good", "unknown"]);

  await repo.add(folderOf(["fresh"]));
  for (const content of ["a", "fresh"]) flipByte(storedPath(repo.data, content));
  const { status, items } = await commandLine(repo.data)("backup", backup, "--json");
  expect([status, items[0].path, items[1].failed]).toEqual([1, sha256("fresh"), 1]);
  const data = newDataFolder();
  expect((await restore(backup, { data })).failures).toMatchObject([{ path: sha256("fresh") }]);
  const copy = await opened({ data });
  expect((await copy.verify({ readData: true })).damage).toMatchObject([{ sha256: sha256("fresh") }]);
});

test("neither overwrites what is not its own", async () => {
  const [repo, backup] = [await filled(), scratchFolder()];
  const codeOf = async (work) => (await rejection(work)).code;
  expect(await codeOf(restore(backup, { data: newDataFolder() }))).toBe("NOT_FOUND");
  await repo.backup(backup);
  expect(await codeOf(repo.backup(scratchFolder({ letter: "mine" })))).toBe("CONFLICT");
  expect(await codeOf(repo.backup(repo.data))).toBe("CONFLICT");
  expect(await codeOf((await opened()).backup(backup))).toBe("CONFLICT");
  expect(await codeOf(restore(backup, { data: repo.data }))).toBe("CONFLICT");
  await commandLine(backup).ok("add", folderOf(["added to the backup"]));
  expect(await codeOf(repo.backup(backup))).toBe("CONFLICT");
});

test("a catalog restored beside its original does not collect what the original has stored since", async () => {
  const [store, backup] = [scratchFolder(), scratchFolder()];
  const repo = await filled({ store });
  await repo.backup(backup);
  await repo.add(folderOf(["since"]));
  const copy = await restored(backup, { store });
  const { files, notes } = await copy.gc();
  expect(files).toBe(0);
  await expectSound(repo, ["since"]);
  const [mark] = /catalog-[\w-]+/.exec(notes[0]);
  expect(existsSync(join(store, mark))).toBe(true);
  rmSync(join(store, mark));
  expect((await copy.gc()).files).toBe(1);
});
