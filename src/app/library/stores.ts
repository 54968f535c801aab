import { type Config, placesOf } from "../../config/index.ts";
import { lazily } from "../../domain/index.ts";
import { markOf } from "../../features/upkeep/context.ts";
import { hashingWith } from "../../runtime/hashing/index.ts";
import type { Catalog } from "../../storage/catalog/index.ts";
import { type ContentStore, type Layout, type StoreAddress, StoreSite } from "../../storage/store/index.ts";
import type { Extensions } from "./extensions.ts";

export function wantedLayout({ storeKey, storeCase, storeScheme }: Config): Partial<Layout> {
  return { key: storeKey, case: storeCase, scheme: storeScheme };
}

export function siteOf(config: Config, extensions: Extensions): StoreSite {
  const { store, scratch } = placesOf(config);
  return new StoreSite(
    { locations: [store, ...config.storeFallbacks], scratchFolder: scratch, driverModules: extensions.store },
    hashingWith(config.hashEngine),
  );
}

/** The store, opened on first use. */
export function storesOf(config: Config, catalog: Catalog, extensions: Extensions) {
  const site = siteOf(config, extensions);
  // The settings are checked once: a relayout may leave them behind while this process goes on.
  let wanted = wantedLayout(config);
  async function opened(create: boolean): Promise<ContentStore> {
    const store = await site.open(wanted, { create });
    wanted = {};
    if (create) await site.claim(await markOf(catalog));
    return store;
  }
  const existing = lazily(() => opened(false));
  const writable = lazily(() => opened(!config.readonly));
  /** With the record as it is now, which a relayout may have changed. */
  const address = async (): Promise<StoreAddress> => (await writable()) && site.address();
  return { site, existing, writable, address };
}
