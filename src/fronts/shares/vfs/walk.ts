import type { Entry, ShareDriver, SharePath } from "./types.ts";

/** Every file below a folder. */
export async function* filesBelow(driver: ShareDriver, folder: SharePath): AsyncGenerator<Entry> {
  for await (const entry of driver.list(folder)) {
    if (entry.isFolder) yield* filesBelow(driver, [...folder, entry.name]);
    else yield entry;
  }
}
