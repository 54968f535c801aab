import { join } from "node:path";
import type { Driver } from "unstorage";
import type { Config } from "../../config/index.ts";
import type { Log } from "../../domain/index.ts";
import { diskDriver, redisDriver } from "../../storage/cache/drivers.ts";
import { guardedTier } from "../../storage/cache/tier.ts";
import { CatalogCache } from "../../storage/catalog/cached/cache.ts";
import type { Catalog } from "../../storage/catalog/index.ts";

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
