import { join } from "node:path";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { CatalogCache } from "../../storage/catalog/cached/cache.ts";
import { cachedCatalog } from "../../storage/catalog/index.ts";
import { invalidCaution } from "../../storage/digest-index/index.ts";
import { indexFilesAt } from "../../storage/digest-index/snapshot.ts";
import { fromRecords, LiveDigestIndex, Verdicts } from "./index.ts";
import { lookupContract } from "./testing/contract.ts";

const quiet = () => undefined;

lookupContract("direct", (catalog) => catalog);

for (const synchronous of [false, true]) {
  lookupContract(`cached, ${synchronous ? "" : "not "}pruning synchronously`, async (catalog) => {
    const cache = new CatalogCache(catalog, { memoryMb: 8, negative: true, synchronous }, [], quiet);
    await cache.sync();
    return { ...fromRecords(cachedCatalog(catalog, () => cache)), close: () => cache.close() };
  });
}

lookupContract("index", async (catalog) => {
  const live = new LiveDigestIndex(catalog, await indexFilesAt(join(scratchFolder(), "index")), 2 ** 26, quiet);
  // With no provider behind it, an answer can only be the index's.
  const verdicts = new Verdicts(() => undefined, undefined);
  verdicts.index = () => live.current;
  return {
    async cautionsOf(digests) {
      do await live.sync();
      while (!live.current);
      return verdicts.cautions(digests).map((caution) => (caution === invalidCaution ? 0 : caution));
    },
    close: () => live.close(),
  };
});
