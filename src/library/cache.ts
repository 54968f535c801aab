import { join } from "node:path";
import type { Driver } from "unstorage";
import { diskDriver, redisDriver } from "../cache/drivers.ts";
import { guardedTier } from "../cache/tier.ts";
import { CatalogCache } from "../catalog/cached/cache.ts";
import type { Catalog } from "../catalog/index.ts";
import type { Config } from "../config/index.ts";
import type { Log } from "../domain/index.ts";

/** The cache with its tiers, nearest first. */
export async function cacheOf(
  { cache, data }: Config,
  catalog: Catalog,
  own: Driver | undefined,
  log: Log,
): Promise<CatalogCache> {
  const drivers = {
    disk: cache.diskMb > 0 ? await diskDriver(join(data, "cache"), cache.diskMb * 2 ** 20) : undefined,
    redis: cache.redis ? await redisDriver(cache.redis) : undefined,
    own,
  };
  const tiers = Object.entries(drivers).flatMap(([name, driver]) => (driver ? guardedTier(name, driver, log) : []));
  return new CatalogCache(catalog, cache, tiers, log);
}
