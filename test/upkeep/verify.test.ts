import { expect, test } from "bun:test";
import {
  existsSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { commandLine, eventually, opened, rejection, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { expectSound, filesIn, flipByte, folderOf, onCatalog, storedPath, texts } from "./support.ts";

const problemsOf = async (repo, options) => (await repo.verify(options)).damage.map(({ problem }) => problem);

const damages = {
  lost: [(path) => rmSync(path), "missing-content", false],
  "cut short": [(path) => truncateSync(path, 2), "wrong-content", false],
  "changed in one bit": [flipByte, "wrong-content", true],
};
const shapes = {
  "a file of a folder": async () => scratchFolder({ a: "precious", b: "other" }),
  "a loose file": async () => join(scratchFolder({ a: "precious" }), "a"),
  async "a member of an archive"() {
    const archive = new Bun.Archive({ "dir/a": "precious", b: "other" }, { compress: "gzip" });
    return join(scratchFolder({ "kit.tar.gz": await archive.bytes() }), "kit.tar.gz");
  },
};

test.each(Object.keys(shapes))("damage to %s is named with its source, and adding it again heals it", async (shape) => {
  const [repo, path] = [await opened(), await shapes[shape]()];
  const { name } = (await repo.add(path)).packages[0];
  for (const [harm, problem, needsReading] of Object.values(damages)) {
    harm(storedPath(repo.data, "precious"));
    expect(await problemsOf(repo)).toEqual(needsReading ? [] : [problem]);
    expect((await repo.verify({ readData: true })).damage).toMatchObject([
      { problem, sha256: sha256("precious"), packages: [name], sources: [pathToFileURL(path).href] },
    ]);
    await repo.add(path);
    await expectSound(repo, ["precious"]);
  }
});

test.each([
  ["update files set tag_set_id = 0 where id = 1", "wrong-tags"],
  ["update files set own_tag_set_id = 0 where id = 1", "wrong-tags"],
  ["update origins set given_tag_set_id = 0", "wrong-tags"],
  ["update tag_sets set caution = caution + 1 where tags like '%clean%'", "wrong-tags"],
  ["delete from members where file_id = 1", "wrong-tags"],
  ["delete from files where id = 1", "broken-reference"],
  ["delete from origins", "broken-reference"],
  ["delete from file_digests where file_id = 1 and length(digest) = 16", "broken-reference"],
  ["update file_digests set file_id = 2 where file_id = 1", "broken-reference"],
  ["update files set sole_origin_id = 99 where id = 1", "broken-reference"],
  ["update tag_sets set file_count = file_count + 1", "wrong-count"],
  ["delete from changes where seq = 2", "wrong-count"],
])("after `%s` it finds %s", async (statement, problem) => {
  const repo = await opened({ threads: 1 });
  await repo.add(folderOf(["a", "b"]), { content: false });
  onCatalog(repo.data, statement);
  expect(await problemsOf(repo)).toContain(problem);
});

test("a damaged page of the catalog is a finding", async () => {
  const kg = commandLine();
  await kg.ok("add", folderOf(["a", "b"]));
  onCatalog(kg.data, "pragma wal_checkpoint(truncate)");
  const [[page]] = onCatalog(kg.data, "select rootpage from sqlite_master where name = 'members_by_file'");
  const path = join(kg.data, "catalog.db");
  writeFileSync(path, readFileSync(path).fill(0xff, (page - 1) * 8192, page * 8192));
  const { status, items } = await kg("verify", "--json");
  expect([status, items[0].problem]).toEqual([1, "catalog-damaged"]);
});

test.each([
  ["digest", "verdicts", (repo) => repo.tag(sha256("a"), { add: ["infected"] })],
  ["tag", "tag-sets", (repo) => repo.tag(sha256("a"), { add: ["infected"] })],
  ["tag", "origins", (repo) => repo.add(folderOf(["a"]), { package: "acme:new:1" })],
  ["tag", "origins", (repo) => repo.remove("acme:kit:1")],
])(
  "a saved %s index that is behind is sound, and one that missed a change of %s is not",
  async (index, topic, change) => {
    const kg = commandLine();
    await kg.ok("add", folderOf(["a", "b"]), "--package", "acme:kit:1");
    const server = await kg.serve();
    await eventually(async () => (await server.json("/readyz")).ready);
    await server.stop();
    expect(readdirSync(join(kg.data, "index")).sort()).toEqual(["digests.snapshot", "tags.snapshot"]);
    const repo = await opened({ data: kg.data });
    await expectSound(repo);
    await change(repo);
    await expectSound(repo);
    onCatalog(repo.data, `update changes set topic = 'files' where topic = '${topic}'`);
    expect((await repo.verify()).damage).toEqual([
      { problem: "wrong-index", message: expect.stringMatching(`^the ${index} index .*/${index}s.snapshot`) },
    ]);
  },
);

test("a percentage reads a share, and a store that has gone is an error rather than a list of losses", async () => {
  const repo = await opened();
  await repo.add(folderOf(texts(100)));
  const { files, read } = await repo.verify({ readData: 50 });
  expect([files, read > 10 && read < 90]).toEqual([100, true]);
  expect((await rejection(repo.verify({ readData: 101 }))).code).toBe("BAD_REQUEST");
  renameSync(join(repo.data, "store"), join(repo.data, "elsewhere"));
  expect((await rejection(repo.verify())).code).toBe("STORE_UNAVAILABLE");
});

test("the command exits 0, 1 or 2, and changes nothing", async () => {
  const [kg, folder] = [commandLine(), folderOf(["a", "b"])];
  expect([(await kg("verify")).status, existsSync(kg.data)]).toEqual([2, false]);
  await kg.ok("add", folder, "--package", "acme:kit:1");
  expect((await kg.ok("verify", "--read-data", "100%")).stderr).toContain("no damage");
  flipByte(storedPath(kg.data, "a"));
  onCatalog(kg.data, "pragma wal_checkpoint(truncate)");
  // Any reader of SQLite may leave an empty write-ahead log and its index.
  const state = () =>
    filesIn(kg.data)
      .filter((path) => !path.endsWith("-shm") && statSync(join(kg.data, path)).size > 0)
      .map((path) => [path, sha256(readFileSync(join(kg.data, path)))]);
  const before = state();
  const { status, stdout } = await kg("verify", "--read-data");
  expect(status).toBe(1);
  expect(stdout).toContain(`in acme:kit:1; add again from ${pathToFileURL(folder)}`);
  expect(state()).toEqual(before);
});

test("verifying again and again opens no more files", async () => {
  const repo = await opened();
  await repo.add(scratchFolder({ a: "a" }));
  const openCatalogs = () =>
    readdirSync("/proc/self/fd").filter((fd) => {
      try {
        return readlinkSync(`/proc/self/fd/${fd}`).startsWith(repo.data);
      } catch {
        return false;
      }
    }).length;
  await repo.verify();
  const before = openCatalogs();
  for (let round = 0; round < 10; round++) await repo.verify();
  expect(openCatalogs()).toBeLessThan(before + 10);
});
