import { expect, test } from "bun:test";
import { eventually, seededRandom } from "../../../../test/support/product.ts";
import { parseDigest } from "../../../domain/index.ts";
import { byTester, codeOf, fileOf, member, put } from "../testing/fixtures.ts";
import { cachingNode, newCatalog } from "./testing/node.ts";

const minute = 60_000;
const infect = (catalog, content) => catalog.tagFile(parseDigest(fileOf(content).sha256), byTester(["infected"]));
const digestsOf = (...contents) => contents.map((content) => fileOf(content).sha256);

async function world(settings = {}) {
  const { database, writer } = await newCatalog();
  await put(
    writer,
    "v:p:1",
    ["a", "b", "c"].map((content) => member(content)),
  );
  return { writer, node: await cachingNode(database, settings) };
}

/** Starts a read, and holds back what it loaded until `release`. */
async function heldRead(node, ...contents) {
  const [loaded, released] = [Promise.withResolvers(), Promise.withResolvers()];
  node.afterLoad = () => {
    node.afterLoad = undefined;
    loaded.resolve();
    return released.promise;
  };
  const result = node.verdicts(...contents);
  await loaded.promise;
  return { result, release: released.resolve, fail: released.reject };
}

test("the seven regions share the budget", async () => {
  const { node } = await world({ memoryMb: 31 });
  expect(Object.fromEntries(node.cache.stats.map(({ region, maxBytes }) => [region, maxBytes / 2 ** 20]))).toEqual({
    "file-information": 15,
    "file-details": 5,
    "package-information": 5,
    "package-details": 3,
    "package-names": 2,
    "unknown-hashes": 0.5,
    "unknown-names": 0.5,
  });
});

test.each([0, 2])("a region keeps to its bytes, but holds its least number of entries (%d MB)", async (memoryMb) => {
  const { node, writer } = await world({ memoryMb });
  const contents = Array.from({ length: 3000 }, (_, at) => `${at}`);
  await put(
    writer,
    "v:q:1",
    contents.slice(0, 2000).map((content) => member(content)),
  );
  await node.cache.sync();
  await node.verdicts(...contents);
  const [files, , , , , unknown] = node.cache.stats;
  expect(unknown.entries).toBe(512);
  if (memoryMb === 0) expect(files.entries).toBe(250);
  else expect(Math.ceil((100 * files.bytes) / files.maxBytes)).toBe(100);
});

test.each([
  ["an entry", "a", "good", 6000],
  ["a miss", "x", "unknown", 120],
])("%s that is in use lives as long as it may", async (_, content, verdict, minutes) => {
  const { node } = await world();
  await node.ask(content);
  for (node.now = 0; node.now <= minutes * minute; node.now += 120 * minute)
    expect(await node.ask(content)).toBe(`${verdict} cached`);
  node.now = minutes * minute + 1;
  expect(await node.ask(content)).toBe(`${verdict} loaded`);
});

test("an entry that is idle for six hours goes", async () => {
  const { node } = await world();
  await node.verdicts("a", "b");
  node.now = 360 * minute;
  expect(await node.ask("a")).toBe("good cached");
  node.now++;
  expect([await node.ask("a"), await node.ask("b")]).toEqual(["good cached", "good loaded"]);
});

test("entries live fifteen minutes while the log cannot be read, and not at all past an own write", async () => {
  const { node } = await world();
  await node.verdicts("a", "x");
  Object.assign(node, { logIsDown: true, now: 15 * minute });
  expect([await node.ask("a"), await node.ask("x")]).toEqual(["good cached", "unknown cached"]);
  node.now++;
  expect([await node.ask("a"), await node.ask("x")]).toEqual(["good loaded", "unknown loaded"]);
  await infect(node.catalog, "a");
  expect(await node.ask("a")).toBe("bad loaded");
});

test("another node's write prunes entries and misses, and leaves the rest", async () => {
  const { node, writer } = await world();
  await node.verdicts("a", "b", "x", "y");
  expect(await node.catalog.originNamed("package", "v:q:1")).toBeUndefined();
  await infect(writer, "a");
  await put(writer, "V:Q:1", [member("x")]);
  expect(await Array.fromAsync(["a", "b", "x", "y"], node.ask)).toEqual([
    "bad loaded",
    "good cached",
    "good loaded",
    "unknown cached",
  ]);
  expect(await node.catalog.originNamed("package", "v:q:1")).toMatchObject({ name: "V:Q:1" });
  await writer.clearCacheRegion("unknown-hashes");
  expect([await node.ask("b"), await node.ask("y")]).toEqual(["good cached", "unknown loaded"]);
});

test.each([
  ["a", "good"],
  ["x", "unknown"],
])("a read of %s that races a write does not put the old value back", async (content, old) => {
  const { node, writer } = await world();
  const slow = await heldRead(node, content);
  await infect(writer, content);
  expect(await node.ask(content)).toBe("bad loaded");
  slow.release();
  expect(await slow.result).toEqual([old]);
  expect(await node.ask(content)).toBe("bad cached");
});

test("a batch loads only its misses, in one query, and shares those that are being loaded", async () => {
  const { node } = await world();
  await node.verdicts("a");
  const slow = await heldRead(node, "b");
  const others = Promise.all([node.verdicts("b"), node.verdicts("a", "b", "c", "x", "c")]);
  await eventually(() => node.loads.length > 2);
  slow.release();
  expect(await others).toEqual([["good"], ["good", "good", "good", "unknown", "good"]]);
  expect(node.loads).toEqual([digestsOf("a"), digestsOf("b"), digestsOf("c", "x")]);
});

test("a load that fails is an error for all who wait, and is not remembered", async () => {
  const { node } = await world();
  const slow = await heldRead(node, "a");
  const codes = Promise.all([slow.result, node.verdicts("a")].map(codeOf));
  slow.fail({ code: "CATALOG_UNAVAILABLE" });
  expect(await codes).toEqual(["CATALOG_UNAVAILABLE", "CATALOG_UNAVAILABLE"]);
  expect(await node.ask("a")).toBe("good loaded");
});

test("without negative caching, every miss is asked again", async () => {
  const { node } = await world({ negative: false });
  await node.verdicts("a", "x");
  expect([await node.ask("a"), await node.ask("x")]).toEqual(["good cached", "unknown loaded"]);
});

test.each([
  [true, 1],
  [false, 2],
])("with synchronous pruning %p, a write returns with %d entries left", async (synchronous, entries) => {
  const { node } = await world({ synchronous });
  await node.verdicts("a", "b");
  await infect(node.catalog, "a");
  expect(node.cache.stats[0].entries).toBe(entries);
  expect(await node.verdicts("a")).toEqual(["bad"]);
});

test.each([1, 2])("after any writes, every cached read is what the catalog says (seed %d)", async (seed) => {
  const random = seededRandom(seed);
  const { node, writer } = await world();
  const [contents, names] = [[..."abcdef"], ["v:p:1", "v:q:1"]];
  const ids = Array.from({ length: 24 }, (_, at) => at + 1);
  const tags = () => random.some(["clean", "infected", "x"]);
  const writes = [
    () =>
      put(
        writer,
        random.pick(names),
        [
          member(random.pick(contents), { isPackageFile: true }),
          ...random.some(contents).map((content) => member(content)),
        ],
        { tags: tags() },
      ),
    () =>
      put(
        writer,
        "list",
        random.some(contents).map((content) => ({ part: 0, md5: fileOf(content).md5, tags: tags() })),
        { kind: "set" },
      ),
    () => writer.tagFile(parseDigest(fileOf(random.pick(contents)).sha1), byTester(["x"], tags())),
    () => writer.tagPackage(random.pick(names), byTester(["y"], tags())),
    () => writer.annotate(random.pick(["file", "origin"]), 1 + random.below(4), { n: [random()] }),
    async () => writer.removeOrigin((await writer.originNamed("package", random.pick(names))) ?? { id: 0 }, "test"),
  ];
  const everything = (catalog) =>
    Promise.all([
      catalog.recordsOf(contents.flatMap((content) => Object.values(fileOf(content)).slice(0, 3))),
      catalog.fileFacts(ids),
      catalog.originsWithParents(ids),
      catalog.packageFileNames(ids),
      ...["file", "origin"].map((subject) => catalog.metadataOf(subject, ids)),
      ...names.map((name) => catalog.originNamed("package", name)),
      ...ids.slice(0, 10).flatMap((id) => [catalog.listMentions(id, {}), catalog.packageFileOf(id)]),
    ]);
  for (let step = 0; step < 50; step++) {
    expect(["no error", "NOT_FOUND"]).toContain(await codeOf(random.pick(writes)()));
    await node.cache.sync();
    expect(await everything(node.catalog)).toEqual(await everything(writer));
  }
  expect(node.cache.stats.filter(({ hits }) => hits === 0)).toEqual([]);
});
