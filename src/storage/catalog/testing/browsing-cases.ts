import { expect } from "bun:test";
import { parseExpression, parsePackageName } from "../../../domain/index.ts";
import { fileOf, member, put } from "./fixtures.ts";

const names = (origins) => origins.map(({ name }) => name);
const paths = ({ items }) => items.map(({ path }) => path);

export function browsingCases(must): void {
  must("packages, their members and the packages inside them are listed in order", async (catalog) => {
    const members = (draft) => {
      const part = draft.newPart({
        parent: 0,
        mount: "in.zip",
        description: { name: parsePackageName("v:inner:1"), tags: ["lib"] },
      });
      return [
        member("outer.zip", { isPackageFile: true }),
        ...["z", "B", "in.zip"].map((name) => member(name)),
        member("in.zip", { part, isPackageFile: true }),
        member("x", { part, path: "in.zip!x" }),
      ];
    };
    const { originId } = await put(catalog, "V:Outer:1", members, { displayName: "Outer", metadata: { a: [true] } });
    for (const name of ["w:ｚ:1", "w:😀:1"]) await put(catalog, name, [member("z")], { curated: false });
    const outer = await catalog.originNamed("package", "v:OUTER:1");
    expect(outer).toMatchObject({ id: originId, name: "V:Outer:1", displayName: "Outer", memberCount: 4 });
    const [inner] = await catalog.originsInside(originId);
    expect(inner).toMatchObject({ name: "v:inner:1", tags: ["clean", "lib"], parentId: originId });
    expect([...(await catalog.originsWithParents([inner.id])).keys()]).toEqual([inner.id, originId]);
    expect(names(await catalog.packagesNamed(["v:inner:1", "nobody"]))).toEqual(["v:inner:1"]);
    expect(names((await catalog.listOrigins("package", { within: "V" })).items)).toEqual(["v:inner:1", "V:Outer:1"]);
    const first = await catalog.listOrigins("package", { limit: 3 });
    expect(names((await catalog.listOrigins("package", { cursor: first.next })).items)).toEqual(["w:😀:1"]);
    expect((await catalog.listGroups({ vendor: "v" })).items).toHaveLength(2);
    expect(paths(await catalog.listMembers(outer, {}))).toEqual(["B", "in.zip", "z", "in.zip!x"]);
    expect(paths(await catalog.listMembers(outer, { nested: false, from: "c", limit: 1 }))).toEqual(["in.zip"]);
    expect(paths(await catalog.listMembers(inner, {}))).toEqual(["x"]);
    expect(await catalog.packageFileOf(originId)).toEqual({ name: "outer.zip", ...fileOf("outer.zip") });
    expect(await catalog.packageFileNames([inner.id, 99])).toEqual(new Map([[inner.id, "in.zip"]]));
    expect(await catalog.metadataOf("origin", [originId])).toEqual([{ a: [true] }]);
    const [[x], [zip]] = await catalog.recordsOf([fileOf("x").md5, fileOf("outer.zip").md5]);
    expect(await catalog.relativesOf(x.id, { direction: "parents", count: 5 })).toMatchObject({
      total: 1,
      records: [fileOf("in.zip")],
    });
    const sha1s = ["z", "B", "in.zip"].map((name) => fileOf(name).sha1).sort();
    expect(await catalog.relativesOf(zip.id, { direction: "children", after: sha1s[0], count: 1 })).toMatchObject({
      total: 3,
      records: [{ sha1: sha1s[1] }],
    });
  });

  must("files and packages are found by tags, names and times, and exported", async (catalog) => {
    const os = await put(catalog, "v:os:1", [member("A.dll"), member("a.dll.mui"), member("b", { tags: ["rare"] })], {
      tags: ["clean", "os"],
      displayName: "The System",
    });
    const game = await put(catalog, "v:game:1", [member("c")], { tags: ["osfile"] });
    const filterOf = async (text, more = {}) => {
      const expression = parseExpression(text);
      const asOf = await catalog.logHead();
      return { expression, asOf, tagSetIds: (await catalog.tagSetsMatching(expression)).map(({ id }) => id), ...more };
    };
    const total = (counts) => counts.reduce((sum, [, count]) => sum + count, 0);
    const last = await catalog.lastIds();
    expect(last).toMatchObject({ file: 4, origin: game.originId });
    expect(total((await catalog.tagSetsIn([[0, last.tag_set]])).map(({ id, files }) => [id, files]))).toBe(4);
    expect(names(await catalog.packagesIn([[game.originId, 99]]))).toEqual(["v:game:1"]);
    for (const [text, more, ids] of [
      ["os", {}, [3, 2, 1]],
      ["(os -rare) (osfile)", {}, [4, 2, 1]],
      ["os", { name: { text: "a.DLL", isPrefix: false } }, [1]],
      ["os", { name: { text: "a.DLL", isPrefix: true } }, [2, 1]],
      ["rare", { range: { field: "firstSeen", since: 1, until: Date.now() + 3_600_000 } }, [3]],
      ["rare", { range: { field: "lastProcessed", since: 1 } }, [3]],
      ["os", { range: { field: "lastRequested" } }, []],
    ]) {
      const filter = await filterOf(text, more);
      // The share chooses between two plans.
      for (const share of [1, 1e-6])
        expect(await catalog.newestFiles(filter, { beforeId: 5, count: 10, share })).toEqual(ids);
      expect(total(await catalog.countFiles(filter))).toBe(ids.length);
    }
    const worded = await filterOf("", { words: ["system", "v:"], range: { field: "firstSeen", since: 1 } });
    expect(total(await catalog.countPackages(worded))).toBe(1);
    expect(names(await catalog.findPackages(worded, { after: 99, count: 5 }))).toEqual(["v:os:1"]);
    expect(total(await catalog.countPackages(await filterOf("", { within: "V:OS" })))).toBe(1);
    expect(total(await catalog.countPackages(await filterOf("", { setId: game.originId })))).toBe(1);
    const ranked = await filterOf("", { ids: [os.originId, game.originId] });
    expect(names(await catalog.findPackages(ranked, { after: -1, count: 5 }))).toEqual(["v:os:1", "v:game:1"]);
    await using exported = await catalog.exportFiles(parseExpression("os"), (tags) => !tags.includes("rare"));
    await put(catalog, "v:later:1", [member("d")], { tags: ["clean", "os"] });
    expect(exported).toMatchObject({ count: 2, leftOut: 1 });
    expect(paths({ items: (await Array.fromAsync(exported.batches)).flat() })).toEqual(["A.dll", "a.dll.mui"]);
  });
}
