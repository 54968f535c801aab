import { afterTest } from "../../../../../test/support/product.ts";
import { KnownGoodError, verdictOf } from "../../../../domain/index.ts";
import { cachedCatalog, catalogOn } from "../../index.ts";
import { openFileDatabase } from "../../libsql/file-database.ts";
import { fileOf } from "../../testing/fixtures.ts";
import { CatalogCache } from "../cache.ts";

/** `writer` writes as another node does: only the change log tells of it. */
export async function newCatalog() {
  const database = await openFileDatabase(":memory:", { create: true, offThread: false });
  afterTest(() => database.close());
  return { database, writer: catalogOn(database) };
}

/** A cache with its own clock. `loads` holds the digests of each query, and `afterLoad` can hold a result back. */
export async function cachingNode(database, { tiers = [], ...settings } = {}) {
  const direct = catalogOn(database);
  const node = { now: 0, loads: [], logIsDown: false, afterLoad: undefined };
  const watched = {
    ...direct,
    async recordsOf(digests) {
      node.loads.push(digests);
      const records = await direct.recordsOf(digests);
      await node.afterLoad?.();
      return records;
    },
    changesAfter: (position) =>
      node.logIsDown
        ? Promise.reject(new KnownGoodError("CATALOG_UNAVAILABLE", "down"))
        : direct.changesAfter(position),
  };
  const cache = new CatalogCache(
    watched,
    { memoryMb: 31, negative: true, synchronous: false, ...settings },
    tiers,
    () => undefined,
    () => node.now,
  );
  afterTest(() => cache.close());
  await cache.sync();
  const catalog = cachedCatalog(watched, () => cache);
  const verdicts = async (...contents) =>
    (await catalog.recordsOf(contents.map((content) => fileOf(content).sha256))).map(([record]) =>
      record ? verdictOf(record.tags) : "unknown",
    );
  return Object.assign(node, {
    cache,
    catalog,
    verdicts,
    /** The verdict, and whether the catalog had to be asked. */
    async ask(content) {
      await cache.sync();
      const before = node.loads.length;
      return `${await verdicts(content)} ${node.loads.length > before ? "loaded" : "cached"}`;
    },
  });
}
