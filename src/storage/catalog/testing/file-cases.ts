import { expect } from "bun:test";
import { sql } from "drizzle-orm/sql/sql";
import { parseDigest, parsePackageName } from "../../../domain/index.ts";
import { bad, byTester, cautions, codeOf, fileOf, good, known, member, none, put } from "./fixtures.ts";

const [a, b, c] = ["a", "b", "c"].map(fileOf);

export function fileCases(must): void {
  must("a file is found by each whole digest, and by nothing else", async (catalog, database) => {
    const padded = `${a.md5}00000000`;
    await put(catalog, "v:p:1", [
      member("a", { path: "bin/Ä.EXE", stored: true, mediaType: "text/plain", metadata: { k: ["v"] } }),
    ]);
    expect(
      await cautions(catalog, a.sha256, b.sha256, a.sha1, "", a.md5, padded, a.sha256.slice(0, 32), a.md5),
    ).toEqual([good, none, good, none, good, none, none, good]);
    const [[record], missing] = await catalog.recordsOf([a.md5, b.md5], { withPath: true });
    expect([record, missing]).toMatchObject([{ ...a, tags: ["clean"], path: "bin/Ä.EXE" }, []]);
    const { id } = record;
    expect(await catalog.recordsById([99, id])).toMatchObject([a]);
    expect(await catalog.fileFacts([id, 99])).toMatchObject([{ id, stored: true, mediaType: "text/plain" }]);
    expect(
      await catalog.otherNames([
        [id, "Ä.exe"],
        [id, "ä.exe"],
      ]),
    ).toEqual([undefined, ["Ä.EXE"]]);
    await catalog.annotate("file", id, { k: null, "é'?": [1], "É'?": ["😀"] });
    expect(await catalog.metadataOf("file", [99, id])).toEqual([{}, { "é'?": [1], "É'?": ["😀"] }]);
    await catalog.recordRequests({ fileIds: [id], digests: [a.sha1], originIds: record.originIds });
    // This one write does not wait for a replica.
    await database.catchUp?.();
    expect((await catalog.fileFacts([id]))[0].lastRequested).toBeString();
    expect(await catalog.fileExtent()).toEqual({ listed: 1, lastId: id });
    expect((await catalog.indexEntries([[id, 99]])).split(",")).toEqual([
      "1",
      expect.any(String),
      a.sha256,
      a.sha1,
      a.md5,
      "",
    ]);
    expect(await catalog.growthByDay()).toMatchObject([{ files: 1 }]);
    expect(await catalog.stats()).toMatchObject({
      files: 1,
      verdicts: { good: 1, bad: 0 },
      storedBytes: 1,
      packages: 1,
      vendors: 1,
    });
  });

  must("tags follow their origins, through replacing, striking and removing", async (catalog) => {
    await put(catalog, "v:p:1", [member("a"), member("b"), member("b", { path: "again" })]);
    await put(catalog, "feed", [{ part: 0, md5: a.md5, tags: ["infected"] }], { kind: "set", tags: [] });
    expect(await cautions(catalog, a.sha256, b.sha256)).toEqual([bad, good]);
    const id = await catalog.tagFile(parseDigest(a.sha256), byTester(["mine"], ["infected"]));
    expect((await catalog.listMentions(id, {})).items.map(({ tags, withheld }) => [tags, withheld])).toEqual([
      [["clean"], []],
      [["mine"], []],
      [[], ["infected"]],
    ]);
    expect((await catalog.listMentions(id, { packagesOnly: true })).items).toMatchObject([{ path: "a" }]);
    await catalog.tagFile(parseDigest(c.sha1), byTester(["infected"]));
    await catalog.tagPackage("V:P:1", byTester(["old"], ["clean"]));
    expect(await cautions(catalog, a.md5, b.sha1, c.sha1)).toEqual([known, known, bad]);
    const { replaced } = await put(catalog, "v:p:1", [member("a", { path: "moved" }), member("d", { path: "b" })]);
    expect(replaced).toEqual({ added: 0, removed: 1, modified: 1, renamed: 1 });
    expect(await codeOf(put(catalog, "v:p:1", [member("c")], { curated: false }))).toBe("FORBIDDEN");
    expect(await catalog.removeOrigin(await catalog.originNamed("package", "v:p:1"), "test")).toBe(1);
    expect(await cautions(catalog, a.sha256, b.sha256, fileOf("d").md5)).toEqual([known, none, none]);
    expect((await catalog.listGroups({})).items).toEqual([]);
  });

  must("a set of several batches is replaced and amended", async (catalog) => {
    const files = Array.from({ length: 4100 }, (_, at) => member(`${at}`));
    const set = { kind: "set", tags: [] };
    const withDropped = (draft) => {
      const part = draft.newPart({ parent: 0, mount: "x", description: { name: parsePackageName("x"), tags: [] } });
      draft.drop(part);
      return [...files, member("dropped", { part })];
    };
    expect(await put(catalog, "list", withDropped, set)).toMatchObject({ newFiles: 4100 });
    expect(await cautions(catalog, ...files.map(({ sha1 }) => sha1), fileOf("dropped").md5)).toEqual([
      ...files.map(() => known),
      none,
    ]);
    expect((await put(catalog, "list", files.slice(0, 3), set)).replaced).toMatchObject({ added: 0, removed: 4097 });
    const delta = [{ part: 0, md5: files[0].md5, deleted: true }, files[1], member("a")];
    expect((await put(catalog, "list", delta, { ...set, amend: true })).replaced).toMatchObject({
      added: 1,
      removed: 1,
    });
    expect(await cautions(catalog, files[0].md5, files[1].md5, a.md5)).toEqual([none, known, known]);
  });

  must("a write is all or nothing, and a snapshot does not move", async (catalog, database) => {
    const insert = (session, name) => session.run(sql`insert into secrets (name, value) values (${name}, 'x')`);
    const count = async (session) => (await session.all(sql`select name from secrets where value = 'x'`)).length;
    await using snapshot = await database.snapshot();
    expect(await count(snapshot)).toBe(0);
    const failing = database.write(async (session) => (await insert(session, "one")) + (await insert(session, "one")));
    expect(await codeOf(failing)).toBe("CATALOG_UNAVAILABLE");
    expect(await database.write((session) => insert(session, "two"))).toBe(1);
    expect([await count(database.quick), await count(database.bulk), await count(snapshot)]).toEqual([1, 1, 0]);
    expect(await catalog.secretNamed("two")).toBe("x");
  });

  must("concurrent writes are logged in order and without gaps", async (catalog) => {
    const start = await catalog.logHead();
    let heard = 0;
    const stopListening = catalog.onWrite(() => heard++);
    await Promise.all([a, b, c].map(({ md5 }) => catalog.tagFile(parseDigest(md5), byTester(["clean"]))));
    stopListening();
    await catalog.clearCacheRegion("file-details");
    const changes = await catalog.changesAfter(start);
    expect(changes.map(({ seq }) => seq)).toEqual(changes.map((_, at) => start.seq + 1 + at));
    expect([heard, changes.at(-1)]).toMatchObject([3, { ...(await catalog.logHead()), topic: "cache" }]);
    const foreign = { ...start, stamp: start.stamp + 1 };
    expect([
      await catalog.logHolds(start),
      await catalog.logHolds(foreign),
      await catalog.changesAfter(foreign),
    ]).toEqual([true, false, undefined]);
  });
}
