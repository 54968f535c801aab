import { type Catalog, catalogOn } from "../../storage/catalog/index.ts";
import { remoteDatabase } from "../../storage/catalog/libsql/remote-database.ts";
import type { EdgeCache } from "./cache.ts";

const formatTrustedMs = 10_000;

/**
 * The catalog's reads, each on a client of its own. In workerd a promise or a queue that two requests share hangs one
 * when the other is cancelled. It also means that nothing is remembered but what the cache holds, for a bounded time.
 */
export function catalogAt(url: string, token: string | undefined): Catalog {
  let checkedAt = Number.NEGATIVE_INFINITY;
  async function call(name: keyof Catalog, args: unknown[]): Promise<unknown> {
    const database = remoteDatabase(url, token);
    if (Date.now() - checkedAt >= formatTrustedMs) {
      await database.prepare(false, { upgrades: false });
      checkedAt = Date.now();
    }
    return Reflect.apply(catalogOn(database)[name], undefined, args);
  }
  const names = Object.keys(catalogOn(remoteDatabase(url, token))) as (keyof Catalog)[];
  return Object.fromEntries(
    names.map((name): [string, unknown] => [name, (...args: unknown[]) => call(name, args)]),
  ) as Catalog;
}

/** Verdicts, records and keys come through the cache. Lists and searches never do. */
export function withCache(catalog: Catalog, cache: EdgeCache): Catalog {
  return {
    ...catalog,
    cautionsOf: async (digests) =>
      Uint8Array.from(
        await cache.through("caution", digests, async (missing) => [...(await catalog.cautionsOf(missing))]),
      ),
    recordsOf: (digests, options) =>
      cache.through(options?.withPath ? "record-with-path" : "record", digests, (missing) =>
        catalog.recordsOf(missing, options),
      ),
    keyWithSecret: async (secretSha256) =>
      (await cache.through("key", [secretSha256], async () => [await catalog.keyWithSecret(secretSha256)]))[0],
  };
}
