import { expect, test } from "bun:test";
import { parseExpression } from "../../../domain/index.ts";
import type { Database } from "../../../storage/catalog/index.ts";
import type { FileQuery, PackageQuery } from "../index.ts";
import { type Random, seededRandom } from "./random.ts";
import { everyPage, type ProviderFor, sha256, type TestFile, worldWith } from "./world.ts";

const vocabulary = ["os", "osfile", "a_b", "axb", "été", "constructor", "__proto__", "c++", "7", "rare"];
const fileNames = ["a.dll", "A.DLL", "a.dll.mui", "ab", "100%", "ü.txt"];
const filesOf = (count: number, prefix: string, more?: (at: number) => Partial<TestFile>): TestFile[] =>
  Array.from({ length: count }, (_, at) => ({ content: `${prefix}${at}`, name: "f", ...more?.(at) }));

type Terms = [not: boolean, tag: string][];
type Times = Partial<Record<"firstSeen" | "lastProcessed", string>>;

/** An expression as text, and as a test that shares no code with the product. */
function randomExpression(random: Random): { match: string; fits(tags: Set<string>): boolean } {
  const terms = (count: number): Terms =>
    Array.from({ length: count }, () => [random() < 0.35, random.pick(vocabulary)]);
  const bare = terms(random.below(3));
  const groups = Array.from({ length: random.below(3) }, () => terms(1 + random.below(3)));
  const written = (some: Terms): string =>
    some.map(([not, tag]) => (not ? "-" : "") + (random() < 0.2 ? tag.toUpperCase() : tag)).join(" ");
  const holds = (some: Terms, tags: Set<string>): boolean => some.every(([not, tag]) => tags.has(tag) !== not);
  return {
    match: `${groups.map((group) => `(${written(group)})`).join(" ")} ${written(bare)}`,
    fits: (tags) => holds(bare, tags) && (groups.length === 0 || groups.some((group) => holds(group, tags))),
  };
}

function facetsOf(tagSets: Set<string>[]): Map<string, number> {
  const facets = new Map<string, number>();
  for (const tags of tagSets) for (const tag of tags) facets.set(tag, (facets.get(tag) ?? 0) + 1);
  return facets;
}

/** What every tag-query provider must do. The provider is closed if it has `close`. */
export function providerContract(providerFor: ProviderFor, openDatabase?: () => Promise<Database>): void {
  const newWorld = () => worldWith(providerFor, openDatabase);

  test("an empty catalog matches nothing", async () => {
    const { search } = await newWorld();
    const nothing = { items: [], next: null, total: 0, facets: {} };
    for (const match of ["", "a", "-a"]) expect(await search.files({ match })).toEqual(nothing);
    expect(await search.packages({ q: "anything" })).toEqual(nothing);
  });

  test("tags match whole, and counts follow every write at once", async () => {
    const { provider, put, remove } = await newWorld();
    const counts = async (text: string) =>
      (await provider.tagSets(parseExpression(text)))
        .flatMap(({ tags, files }) => (files ? `${tags}=${files}` : []))
        .sort();
    await put("v:one", filesOf(3, "one"), ["osfile"]);
    await put("v:two", filesOf(2, "two"), ["os", "x"]);
    await put("v:none", filesOf(1, "none"));
    expect(await counts("os")).toEqual(["os,x=2"]);
    expect(await counts("-os")).toEqual(["=1", "osfile=3"]);
    expect(await counts("(osfile) (x -os) (absent)")).toEqual(["osfile=3"]);
    await remove("v:one");
    expect(await counts("-absent")).toEqual(["=1", "os,x=2"]);
  });

  test("the largest expression is answered", async () => {
    const { search, put } = await newWorld();
    await put(
      "v:p",
      filesOf(60, "f", (at) => ({ tags: [`g${at}`, ...(at === 0 ? ["n0"] : [])] })),
    );
    const match = Array.from({ length: 50 }, (_, at) => `-n${at} (g${at})`).join(" ");
    expect((await search.files({ match })).total).toBe(49);
  });

  test("packages are found by the words of their names, and by how those start", async () => {
    const { search, put, remove } = await newWorld();
    await put("mozilla:firefox:128", filesOf(1, "a"), ["browser"]);
    await put("mozilla:thunderbird:128", filesOf(1, "b"), [], "Mail Client");
    await put("Яндекс:браузер:1", filesOf(1, "c"), ["browser"]);
    const found = async (q: string, match?: string) =>
      (await search.packages({ q, match })).items.map(({ name }) => name);
    expect(await found("MOZILLA")).toEqual(["mozilla:thunderbird:128", "mozilla:firefox:128"]);
    expect(await found("moz fire")).toEqual(["mozilla:firefox:128"]);
    expect(await found("mail")).toEqual(["mozilla:thunderbird:128"]);
    expect(await found("яндекс", "browser")).toEqual(["Яндекс:браузер:1"]);
    await remove("mozilla:firefox:128");
    expect(await found("mozilla", "browser")).toEqual([]);
  });

  test.each([1, 2])("searches agree with a naive evaluator (seed %d)", async (seed) => {
    const random = seededRandom(seed);
    const { search, put, remove } = await newWorld();
    const packages = new Map();
    const someTags = (share: number) => random.some(vocabulary.slice(0, -1), share);
    for (let step = 0; step < 10; step++) {
      const name = `v:p${random.below(6)}`;
      if (packages.has(name) && random() < 0.3) {
        packages.delete(name);
        await remove(name);
      } else {
        const files = Array.from({ length: 30 }, () => ({
          content: `${random.below(150)}`,
          name: random.pick(fileNames),
          tags: random() < 0.05 ? ["rare"] : someTags(0.15),
        }));
        packages.set(name, { files, tags: someTags(0.2) });
        await put(name, files, packages.get(name).tags);
      }
      const model = new Map();
      for (const { files, tags } of packages.values()) {
        for (const file of files) {
          const known = model.get(sha256(file.content)) ?? { tags: [], names: [] };
          const allTags = new Set([...known.tags, ...tags, ...file.tags]);
          const names = [...known.names, file.name.toLowerCase()];
          model.set(sha256(file.content), { tags: allTags, names });
        }
      }
      const all = await everyPage((query: FileQuery) => search.files(query), { limit: 1000 });
      expect(all.map((file) => file.sha256).sort()).toEqual([...model.keys()].sort());
      expect(all.map((file) => file.firstSeen)).toEqual(
        all
          .map((file) => file.firstSeen)
          .sort()
          .reverse(),
      );

      for (let round = 0; round < 12; round++) {
        const { match, fits } = randomExpression(random);
        const by = random.pick(["firstSeen", "lastProcessed"] as const);
        const [since, until] = [0, 1].map(() => (random() < 0.25 ? random.pick(all)?.[by] : undefined));
        const named = random() < 0.25 ? random.pick(["A.dll", "a.dll*", "a*", "100%", "1_0*", "ü*"]) : undefined;
        const isNamed = (text: string) =>
          named?.endsWith("*") ? text.startsWith(named.slice(0, -1)) : text === named?.toLowerCase();
        const inTime = ({ [by]: time = "" }: Times) => (!since || time >= since) && (!until || time < until);
        const expected = all
          .filter(inTime)
          .map((file) => file.sha256)
          .filter((hash) => fits(model.get(hash).tags) && (!named || model.get(hash).names.some(isNamed)));
        const query = { match, by, since, until, name: named, limit: random.pick([3, 17, 200]) };
        const { total, facets } = await search.files(query);
        const items = await everyPage((page: FileQuery) => search.files(page), query);
        expect({ query, total, hashes: items.map((file) => file.sha256) }).toEqual({
          query,
          total: expected.length,
          hashes: expected,
        });
        expect(new Map(Object.entries(facets ?? {}))).toEqual(facetsOf(expected.map((hash) => model.get(hash).tags)));

        const everyPackage = (await search.packages({})).items;
        const names = everyPackage
          .filter((one) => inTime(one) && fits(new Set(packages.get(one.name).tags)))
          .map((one) => one.name);
        expect(everyPackage).toHaveLength(packages.size);
        expect(
          (await everyPage((page: PackageQuery) => search.packages(page), { ...query, limit: 2 })).map(
            (one) => one.name,
          ),
        ).toEqual(names);
        expect((await search.packages(query)).total).toBe(names.length);
      }
    }
  });

  test("a scan, a search by tag set, and one after the other all give the same files", async () => {
    const { catalog, provider, search, put } = await newWorld();
    await put(
      "v:old",
      filesOf(150, "old", (at) => ({ tags: ["wanted", `t${at % 7}`] })),
    );
    await put(
      "v:new",
      filesOf(600, "new", (at) => ({ tags: at % 200 === 0 ? ["wanted"] : [] })),
    );
    const expression = parseExpression("wanted");
    const tagSetIds = (await provider.tagSets(expression)).map(({ id }) => id);
    const filter = { expression, tagSetIds, asOf: await catalog.logHead() };
    const all = (await search.files({ limit: 1000 })).items.filter(({ tags }) => tags.includes("wanted"));
    expect(all).toHaveLength(153);
    // The share chooses the plan: no scan, a scan that reaches every file, and one that ends too soon.
    for (const share of [1e-9, 0.02, 1]) {
      for (const count of [1, 5, 20, 200]) {
        const ids = await catalog.newestFiles(filter, { beforeId: 751, count, share });
        const hashes = (await catalog.recordsById(ids)).map((record) => record.sha256);
        expect(hashes).toEqual(all.slice(0, count).map((file) => file.sha256));
      }
    }
  });

  test.each(["between pages", "during a page"])("cursors neither skip nor repeat with writes %s", async (when) => {
    const { provider, search, searchWith, put, remove } = await newWorld();
    const stable = filesOf(24, "stable");
    for (let at = 0; at < 6; at++) await put(`v:stable:${at}`, stable.slice(4 * at, 4 * at + 4), ["wanted"]);
    let writes = 0;
    // Every match moves to a tag set that did not exist, while other matches come and go.
    async function write() {
      writes++;
      for (let at = 0; at < 6; at++)
        await put(`v:stable:${at}`, stable.slice(4 * at, 4 * at + 4), ["wanted", `w${writes}`]);
      await put(`v:passing:${writes}`, filesOf(2, `passing${writes}`), ["wanted"]);
      if (writes > 1) await remove(`v:passing:${writes - 1}`);
    }
    const racing = searchWith({
      tagSets: (expression) => provider.tagSets(expression).finally(write),
      packagesNamed: (text) => provider.packagesNamed(text),
    });
    const [chosen, between] = when === "between pages" ? [search, write] : [racing, undefined];
    const files = (
      await everyPage((page: FileQuery) => chosen.files(page), { match: "wanted", limit: 9 }, between)
    ).map((file) => file.sha256);
    expect(files).toEqual(expect.arrayContaining(stable.map(({ content }) => sha256(content))));
    expect(new Set(files).size).toBe(files.length);
    const packages = await everyPage(
      (page: PackageQuery) => chosen.packages(page),
      { match: "wanted", limit: 3 },
      between,
    );
    expect(packages.flatMap(({ name }) => /stable:(\d)/.exec(name)?.[1] ?? []).join("")).toBe("543210");
  });

  test("a text search goes on where it was, though the cursor's package is gone", async () => {
    const { search, put, remove } = await newWorld();
    const names = ["v:tool:a", "v:toolbox:b", "v:tool:c", "v:tools:d", "v:tool:e", "v:tool:f", "v:tool:g"];
    for (const name of names) await put(name, filesOf(1, name));
    const found = await everyPage(
      (page: PackageQuery) => search.packages(page),
      { q: "tool", limit: 2 },
      ({ items }) => remove(items.at(-1)?.name ?? ""),
    );
    expect(found.map(({ name }) => name).sort()).toEqual(names.sort());
  });
}
