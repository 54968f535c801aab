import { expect } from "bun:test";
import { removeNode, reportNode } from "../index.ts";
import { codeOf, fileOf, member, put } from "./fixtures.ts";

export function upkeepCases(must): void {
  must("keys, users, sessions and nodes are kept, and changes to them audited", async (catalog, database) => {
    const secret = fileOf("secret").sha256;
    await catalog.insertKey({ id: "k1", role: "read", rateLimit: 5 }, secret, "admin");
    expect(await catalog.keyWithSecret(secret)).toMatchObject({ id: "k1", rateLimit: 5, revokedAt: undefined });
    expect(await catalog.keyWithSecret(fileOf("other").sha256)).toBeUndefined();
    await catalog.revokeKey("k1", "admin");
    expect(await catalog.listKeys()).toMatchObject([{ revokedAt: expect.any(String) }]);
    for (const role of ["read", "curate"])
      await catalog.putUser({ name: "Zoë", role }, { passwordHash: role }, "admin");
    expect(await catalog.userNamed("ZOË")).toMatchObject({ credentials: { passwordHash: "curate" } });
    expect(await catalog.listUsers()).toMatchObject([{ name: "Zoë", role: "curate", smb: false }]);
    await catalog.removeUser("zoë", "admin");
    expect(await catalog.listUsers()).toEqual([]);
    expect((await catalog.listAudit({})).items.map(({ action }) => action)).toEqual([
      "user.remove",
      "user.update",
      "user.add",
      "key.revoke",
      "key.create",
    ]);
    expect(await catalog.signingKey()).toMatch(/^[0-9a-f]{64}$/);
    for (const id of ["one", "two"])
      await reportNode(
        database,
        { id, replica: false, readonly: false, version: "1" },
        (await catalog.logHead()).seq - 2,
      );
    await removeNode(database, "one");
    await catalog.endSession("s1", Date.now() + 60_000);
    expect([await catalog.sessionEnded("s1"), await catalog.sessionEnded("s2")]).toEqual([true, false]);
    expect(await catalog.listNodes()).toMatchObject([{ id: "two", lag: 2, alive: true }]);
  });

  must("likenesses are kept for stored programs, and are searched only while those have an origin", async (catalog) => {
    const program = { stored: true, mediaType: "text/x-script" };
    const members = [member("a", program), member("b", program), member("c", { ...program, stored: false })];
    await put(catalog, "v:p:1", [...members, member("d", { stored: true, mediaType: "text/plain" })]);
    const [first, second] = await catalog.unindexedIn([0, 99]);
    expect([first, second]).toMatchObject([fileOf("a"), fileOf("b")]);
    expect(await catalog.storedPages(100)).toEqual([0]);
    const [tlsh, authentihash] = ["ab".repeat(35), "cd".repeat(32)];
    await catalog.recordLikenesses([
      { id: first.id, tlsh, authentihash },
      { id: 99, tlsh },
    ]);
    expect(await catalog.likenessesIn([0, 99])).toEqual({ ids: [first.id], digests: tlsh, notIndexed: 1 });
    await catalog.recordLikenesses([{ id: second.id }]);
    expect(await catalog.likenessesIn([0, 99])).toEqual({ ids: [first.id], digests: tlsh, notIndexed: 0 });
    expect(await catalog.likenessesOf([first.id, 99])).toEqual([
      { id: first.id, sha256: first.sha256, size: 1, authentihash, name: "a" },
    ]);
    await catalog.removeOrigin(await catalog.originNamed("package", "v:p:1"), "test");
    expect(await catalog.likenessesIn([0, 99])).toEqual({ ids: [], digests: "", notIndexed: 0 });
  });

  must("garbage is found and purged, and nothing else", async (catalog) => {
    const [kept, gone, pinned] = ["kept", "gone", "pinned"].map(fileOf);
    {
      await using hold = await catalog.hold("content");
      expect(await codeOf(catalog.hold("removal", { patienceMs: 0 }))).toBe("CATALOG_BUSY");
      await hold.assertHeld();
      await put(catalog, "v:p:1", [member("kept", { stored: true }), member("gone", { stored: true })]);
      await catalog.recordStored(pinned);
    }
    await put(catalog, "v:p:1", [member("kept")]);
    const future = Date.now() + 60_000;
    expect(await catalog.storedFiles(0)).toMatchObject([kept, gone, pinned]);
    expect(await catalog.storedGarbage(future, 0)).toMatchObject([gone]);
    expect(await catalog.unstore(future, [1, 2, 3])).toEqual([2]);
    expect(await catalog.areStored([kept.sha256, gone.sha256, pinned.md5])).toEqual([true, false, true]);
    expect(await catalog.purgeRecords(future)).toBe(0);
    // The log must start later than the loss of the origin, in milliseconds.
    await Bun.sleep(2);
    await catalog.clearCacheRegion("file-details");
    const trimmable = await catalog.countTrimmable(future);
    expect([trimmable, await catalog.trimLog(future)]).toEqual([(await catalog.logHead()).seq - 1, trimmable]);
    expect(await catalog.purgeRecords(future)).toBe(1);
    expect(await catalog.fileFacts([1, 2, 3])).toMatchObject([{ id: 1 }, { id: 3 }]);
    expect(await catalog.dropOldScratchTables(future, false)).toBe(0);
  });
}
