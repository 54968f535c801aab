import { join } from "node:path";
import { scratchFolder } from "../../test/support/scratch.ts";
import { CatalogCache } from "../catalog/cached/cache.ts";
import { cachedCatalog } from "../catalog/index.ts";
import { invalidCaution } from "../digest-index/index.ts";
import { indexFilesAt } from "../digest-index/snapshot.ts";
import { fromRecords, IndexKeeper, Verdicts } from "./index.ts";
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
  const keeper = new IndexKeeper(catalog, await indexFilesAt(join(scratchFolder(), "index")), 2 ** 26, quiet);
  // With no provider behind it, an answer can only be the index's.
  const verdicts = new Verdicts(() => undefined, undefined);
  verdicts.index = () => keeper.current;
  return {
    async cautionsOf(digests) {
      do await keeper.sync();
      while (!keeper.current);
      return verdicts.cautions(digests).map((caution) => (caution === invalidCaution ? 0 : caution));
    },
    close: () => keeper.close(),
  };
});
