import { KnownGoodError, lazily } from "../../domain/index.ts";
import type { BlobDriver } from "./driver.ts";
import { fsDriver } from "./fs-driver.ts";

/** Where a store is. It is plain data, so that other threads can reach the same store. */
export interface StorePlace {
  /** A folder or a URL, then any other ways to the same SMB folder. */
  locations: readonly [string, ...string[]];
  scratchFolder: string;
  /** By URL scheme, a module whose default export makes a `BlobDriver` of a URL. */
  driverModules?: Record<string, string>;
}

const schemeOf = (location: string): string | undefined =>
  /^([a-z][a-z0-9+]+):\/\//i.exec(location)?.[1]?.toLowerCase();

/** Without a password. */
export function shownLocation({ locations: [location] }: Pick<StorePlace, "locations">): string {
  return schemeOf(location) ? location.replace(/(?<=:\/\/).*@|\?.*/gs, "") : location;
}

export function isLocal(location: string): boolean {
  return schemeOf(location) === undefined;
}

export function driverFor({ locations, scratchFolder, driverModules = {} }: StorePlace, blocking = false): BlobDriver {
  const [url] = locations;
  const scheme = schemeOf(url);
  if (!scheme) return fsDriver({ base: url, blocking });
  const module = Object.hasOwn(driverModules, scheme) ? driverModules[scheme] : undefined;
  if (module) return loadedOnUse(async () => (await import(module)).default(url));
  if (scheme === "smb")
    return loadedOnUse(async () => (await import("./smb-driver.ts")).smbDriver({ urls: locations }));
  if (scheme === "s3")
    return loadedOnUse(async () => (await import("./s3-driver.ts")).s3Driver({ url, scratchFolder }));
  throw new KnownGoodError("BAD_CONFIG", `store expects a folder, or an smb:// or s3:// URL, not ${scheme}://`);
}

function loadedOnUse(load: () => Promise<BlobDriver>): BlobDriver {
  const driver = lazily(load);
  const names = [
    "hasItem",
    "getItem",
    "getMeta",
    "getItemRaw",
    "setItemRaw",
    "removeItem",
    "getKeys",
    "publish",
    "syncNames",
  ] as const;
  const methods = names.map((name) => [
    name,
    async (...args: never[]) => ((await driver())[name] as (...given: never[]) => unknown)(...args),
  ]);
  return {
    ...Object.fromEntries(methods),
    async *list(folder) {
      yield* (await driver()).list(folder);
    },
    dispose: async () => (await driver.made())?.dispose?.(),
  };
}
