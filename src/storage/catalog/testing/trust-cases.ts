import { expect } from "bun:test";
import { parseDigest, parsePackageName } from "../../../domain/index.ts";
import { bad, byTester, cautions, codeOf, fileOf, good, known, member, none, put, unknown } from "./fixtures.ts";

const [a, b, c, outer, inner] = ["a", "b", "c", "outer", "inner"].map(fileOf);
const set = { kind: "set", tags: [] };
const infected = { tags: ["infected"] };

/** `outer` holds `a`, and `inner`, which holds `b`. */
function nested(draft) {
  draft.unpackedFrom(0, outer.sha256);
  const part = draft.newPart({ parent: 0, mount: "inner", sha256: inner.sha256 });
  return [
    member("outer", { isPackageFile: true }),
    member("a"),
    member("inner"),
    member("b", { part, path: "inner!b" }),
  ];
}

export function trustCases(must): void {
  must("a bad file reaches the archives around it and the files inside it", async (catalog) => {
    const standing = () => cautions(catalog, outer.md5, a.md5, inner.md5, b.md5);
    const { origin } = await put(catalog, "v:p:1", nested);
    const { verdictChanges } = await put(catalog, "feed", [{ part: 0, md5: b.md5, ...infected }], set);
    expect(verdictChanges).toEqual([
      { from: "good", to: "unknown", count: 2 },
      { from: "good", to: "bad", count: 1 },
    ]);
    expect([await standing(), await catalog.verdictOfPackage(origin)]).toEqual([
      [unknown, good, unknown, bad],
      "unknown",
    ]);
    const ids = (await catalog.recordsOf([outer.md5, inner.md5, a.md5])).map(([{ id }]) => id);
    const named = (path) => [{ path, sha256: b.sha256 }];
    expect(await catalog.badMembersOf(ids)).toEqual([named("inner!b"), named("b"), []]);
    expect((await put(catalog, "v:p:1", nested, { tags: [], defaultVerdict: "good" })).badFiles).toEqual({
      count: 1,
      examples: named("inner!b"),
    });

    await put(catalog, "feed", [{ part: 0, sha256: inner.sha256, md5: c.md5, ...infected }], set);
    expect(await standing()).toEqual([unknown, good, bad, unknown]);
    const feed = await catalog.originNamed("set", "vendorunknown:feed");
    expect(await catalog.withdrawOrigin(feed, "test")).toEqual([
      { from: "bad", to: "good", count: 1, examples: [inner.sha256] },
      { from: "unknown", to: "good", count: 2 },
    ]);
    await catalog.changeTags("v:p:1", { ...byTester(["infected"]), marksMembers: true });
    expect(await standing()).toEqual([bad, bad, bad, bad]);
  });

  must("a dry run gives the real result and changes nothing", async (catalog) => {
    const head = await catalog.logHead();
    await using draft = catalog.newDraft();
    await draft.add([member("a")]);
    const root = { kind: "package", name: parsePackageName("v:p:1"), tags: [], curated: true, by: "test" };
    const verdictChanges = [{ from: "unknown", to: "known", count: 1 }];
    expect(await catalog.rehearse([{ draft, root }])).toMatchObject([{ verdictChanges }]);
    const tagged = await catalog.changeTags(parseDigest(a.md5), byTester(["x"]), { dryRun: true });
    expect([tagged.verdictChanges, await cautions(catalog, a.md5), await catalog.logHead()]).toEqual([
      verdictChanges,
      [none],
      head,
    ]);
  });

  must("what follows an earlier package or set keeps its judgement", async (catalog) => {
    const unsaid = { tags: [], defaultVerdict: "good", nameIsDefault: true, source: "file:///p" };
    await put(catalog, "v:p:1", [member("a"), member("c"), member("", infected)], { tags: [], source: "file:///p" });
    await catalog.tagPackage("v:p:1", byTester(["clean"]));
    await catalog.tagFile(parseDigest(c.md5), byTester([], ["clean"]));
    await put(catalog, "v:p:1", [member("a"), member("b"), member("c")], unsaid);
    await put(catalog, "v:unnamed:1", [member("b")], unsaid);
    expect(await cautions(catalog, a.md5, b.md5, c.md5)).toEqual([good, known, known]);

    const list = { ...set, nameIsDefault: true };
    await put(catalog, "list", [member("a", infected)], { ...list, source: "file:///1" });
    expect((await put(catalog, "list", [member("b")], { ...list, source: "file:///2" })).origin.name).toMatch(
      /list\+\w{8}$/,
    );
    await put(catalog, "list", [member("a"), member("c", { cleared: true })], {
      ...list,
      source: "file:///1",
      defaultVerdict: "known",
    });
    expect(await cautions(catalog, a.md5)).toEqual([bad]);
  });

  must("a claimed name yields to other bytes, and a former name still finds its package", async (catalog) => {
    const claiming = (content, name, more = {}) => {
      const { sha256 } = fileOf(content);
      const claim = { sha256, otherwise: parsePackageName(`v:p:1+${content}`), former: [parsePackageName("v:p:0")] };
      return put(catalog, name, [member(content, { isPackageFile: true })], {
        claim,
        source: `file:///${content}`,
        ...more,
      });
    };
    await claiming("a", "v:p:1");
    expect([await catalog.presentName("v:p:0"), (await catalog.originNamed("package", "V:P:0")).name]).toEqual([
      "v:p:1",
      "v:p:1",
    ]);
    expect((await claiming("b", "v:p:1", { curated: false })).origin.name).toBe("v:p:1+b");
    expect(await codeOf(catalog.presentName("v:p:0"))).toBe("AMBIGUOUS");
  });
}
