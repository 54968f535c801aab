import { readdirSync } from "node:fs";
import { dirname } from "node:path";
import { KnownGoodError, systemCode, systemError } from "../domain/index.ts";
import type { Hashing } from "../hashing/index.ts";
import { type ContentStore, contentStoreOn, stagingFolder } from "./content-store.ts";
import type { BlobDriver } from "./driver.ts";
import { fsDriver } from "./fs-driver.ts";
import { defaultLayout, type Layout, layoutFromRecord, layoutRecord } from "./layout.ts";
import { syncPath } from "./sync.ts";

/** Enough for another thread to reach a store that is already open. */
export interface StoreAddress {
  location: string;
  layout: Layout;
}

const recordKey = "layout.json";

/** Settings left out of `wanted` follow the store's record, or the defaults in a new store. */
export async function openStore(
  location: string,
  wanted: Partial<Layout>,
  options: { hashing: Hashing; create: boolean },
): Promise<ContentStore> {
  const driver = fsDriver({ base: location });
  if (!(await driver.hasItem(recordKey, {}))) {
    if (!options.create) throw new KnownGoodError("STORE_UNAVAILABLE", `there is no content store at ${location}`);
    refuseForeignFolder(location);
    const { key = defaultLayout.key, case: letters = defaultLayout.case, scheme = defaultLayout.scheme } = wanted;
    await writeRecord(driver, { key, case: letters, scheme });
    await syncPath(dirname(location));
  }
  const layout = layoutFromRecord(String(await driver.getItem(recordKey)), wanted, location);
  return contentStoreOn(driver, layout, options.hashing);
}

/** For worker threads. */
export function reopenStore({ location, layout }: StoreAddress, hashing: Hashing): ContentStore {
  return contentStoreOn(fsDriver({ base: location, blocking: true }), layout, hashing);
}

async function writeRecord(driver: BlobDriver, layout: Layout): Promise<void> {
  const staged = `${stagingFolder}/${process.pid}-${crypto.randomUUID()}`;
  await driver.setItemRaw?.(staged, [Buffer.from(layoutRecord(layout))], {});
  // Of two processes that create a store at once, the first record stands and the second is checked against it.
  if (!(await driver.publish(staged, recordKey, { replace: false }))) await driver.removeItem?.(staged, {});
  await driver.syncNames([recordKey]);
}

function refuseForeignFolder(location: string): void {
  let names: string[];
  try {
    names = readdirSync(location);
  } catch (error) {
    if (systemCode(error) === "ENOENT") return;
    throw systemError(error, "STORE_UNAVAILABLE", `cannot use the store ${location}`);
  }
  if (names.includes(recordKey) || names.every((name) => name === stagingFolder || name === "lost+found")) return;
  const message = `${location} holds files but no ${recordKey}, so it is not a knowngood store; choose an empty folder`;
  throw new KnownGoodError("LAYOUT_MISMATCH", message);
}
