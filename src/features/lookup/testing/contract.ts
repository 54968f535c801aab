import { describe, expect, test } from "bun:test";
import { parseDigest } from "../../../domain/index.ts";
import { type Catalog, catalogOn } from "../../../storage/catalog/index.ts";
import { openFileDatabase } from "../../../storage/catalog/libsql/file-database.ts";
import {
  bad,
  byTester,
  cautions,
  fileOf,
  good,
  known,
  member,
  none,
  put,
  unknown,
} from "../../../storage/catalog/testing/fixtures.ts";
import type { LookupProvider } from "../index.ts";

type Factory = (catalog: Catalog) => LookupProvider | Promise<LookupProvider>;

const [a, b, c, d] = ["a", "b", "c", "d"].map(fileOf);

/** What every `LookupProvider` must do. It is given a new catalog for each case, and closed if it has `close`. */
export function lookupContract(name: string, factory: Factory): void {
  const must = (behaviour: string, body) =>
    test(behaviour, async () => {
      const catalog = catalogOn(await openFileDatabase(":memory:", { create: true, offThread: false }));
      await put(catalog, "v:p:1", [member("a")]);
      const provider = await factory(catalog);
      try {
        await body(provider, catalog);
      } finally {
        await provider.close?.();
        await catalog.close();
      }
    });

  describe(`the lookup contract: ${name}`, () => {
    must("there is one answer per digest, in order", async (provider, catalog) => {
      await put(
        catalog,
        "v:q:1",
        [member("b"), member("c", { tags: ["unknown"] }), member("d", { tags: ["infected"] })],
        { tags: [] },
      );
      expect(await cautions(provider)).toEqual([]);
      expect(await cautions(provider, d.md5, "", a.sha256, a.sha1, b.md5, c.sha1, fileOf("e").sha256, d.md5)).toEqual([
        bad,
        none,
        good,
        good,
        known,
        unknown,
        none,
        bad,
      ]);
    });

    must("only a whole digest matches", async (provider) => {
      const near = [...a.sha256].map(
        (digit, at) => a.sha256.slice(0, at) + (digit === "0" ? "1" : "0") + a.sha256.slice(at + 1),
      );
      const others = [...near, a.sha256.slice(0, 32), a.sha256.slice(0, 40), `${a.md5}00000000`];
      expect(await cautions(provider, ...others)).toEqual(others.map(() => none));
    });

    must("a digest that two contents share gets the more cautious answer", async (provider, catalog) => {
      await put(catalog, "v:q:1", [member("b", { md5: a.md5, tags: ["infected"] })]);
      expect(await cautions(provider, a.md5, a.sha256, b.sha256)).toEqual([bad, good, bad]);
    });

    must("each write shows at once, also after a miss", async (provider, catalog) => {
      expect(await cautions(provider, a.md5, b.md5)).toEqual([good, none]);
      await put(catalog, "v:q:1", [member("b")]);
      expect(await cautions(provider, a.md5, b.md5)).toEqual([good, good]);
      await catalog.tagFile(parseDigest(a.sha256), byTester(["infected"]));
      expect(await cautions(provider, a.md5, b.md5)).toEqual([bad, good]);
      await catalog.removeOrigin(await catalog.originNamed("package", "v:q:1"), "test");
      expect(await cautions(provider, a.md5, b.md5)).toEqual([bad, none]);
    });

    must("a large batch is answered whole, and its result is the caller's to change", async (provider) => {
      const digests = Array.from({ length: 3000 }, (_, at) => (at % 7 ? fileOf(`${at}`) : a).sha1);
      (await provider.cautionsOf(digests)).fill(255);
      expect(await cautions(provider, ...digests)).toEqual(digests.map((_, at) => (at % 7 ? none : good)));
    });
  });
}
