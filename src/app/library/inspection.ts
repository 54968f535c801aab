import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Config, placesOf } from "../../config/index.ts";
import { FactReaders, LikenessIndex, type LikenessSnapshot } from "../../features/inspect/index.ts";
import { jsonSnapshotAt } from "../../features/search/snapshot.ts";
import type { Catalog } from "../../storage/catalog/index.ts";
import type { StoreAddress } from "../../storage/store/index.ts";
import { isFrozen, type Purpose } from "./database.ts";

export function inspectionOf(
  config: Config,
  use: Purpose["use"],
  catalog: Catalog,
  storeAddress: () => Promise<StoreAddress>,
): { readers: FactReaders; index: LikenessIndex; close(): Promise<void> } {
  const places = placesOf(config);
  const leavesDataAlone = config.readonly || (use.startsWith("read") && isFrozen(places.catalog));
  const settings = { ...config, scratchFolder: leavesDataAlone ? tmpdir() : places.scratch };
  const slot = jsonSnapshotAt<LikenessSnapshot>(join(places.indexes, "likenesses.snapshot"));
  const snapshot = leavesDataAlone ? { load: slot.load } : slot;
  const readers = new FactReaders(settings);
  // The index has threads of its own, so that no inspection waits behind its backlog.
  const index = new LikenessIndex(catalog, new FactReaders(settings), { storeAddress, snapshot });
  return {
    readers,
    index,
    async close() {
      readers[Symbol.dispose]();
      await index[Symbol.asyncDispose]();
    },
  };
}
