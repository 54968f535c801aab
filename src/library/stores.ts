import type { Catalog } from "../catalog/index.ts";
import { type Config, placesOf } from "../config/index.ts";
import { lazily } from "../domain/index.ts";
import { hashingWith } from "../hashing/index.ts";
import { type Layout, type StoreAddress, StoreSite } from "../store/index.ts";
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
  const existing = lazily(() => site.open(wantedLayout(config), { create: false }));
  const writable = lazily(async () => {
    if (config.readonly) return existing();
    const store = await site.open(wantedLayout(config), { create: true });
    await site.claim(await catalog.secretNamed("catalog"));
    return store;
  });
  /** With the record as it is now, which a relayout may have changed. */
  const address = async (): Promise<StoreAddress> => (await writable()) && site.address();
  return { site, existing, writable, address };
}
