import { dirname } from "node:path";
import { type ByteStream, KnownGoodError } from "../../domain/index.ts";
import { syncPath } from "../../runtime/files/sync.ts";
import type { Hashing } from "../../runtime/hashing/index.ts";
import { type ContentStore, contentStoreOn } from "./content-store.ts";
import { type BlobDriver, stagingFolder, stagingKey } from "./driver.ts";
import { driverFor, isLocal, type StorePlace, shownLocation } from "./drivers.ts";
import {
  defaultLayout,
  type Layout,
  parseRecord,
  recordText,
  refuseContradiction,
  type StoreRecord,
  withSettings,
} from "./layout.ts";

/** Enough for another thread to reach a store that is already open. */
export interface StoreAddress extends StorePlace {
  record: StoreRecord;
}

const recordKey = "layout.json";
const ownerPrefix = "catalog-";

/** A store as a whole: its record, who writes to it, and all that lies in it. */
export class StoreSite {
  readonly driver: BlobDriver;
  readonly name: string;

  constructor(
    readonly place: StorePlace,
    readonly hashing: Hashing,
  ) {
    this.driver = driverFor(place);
    this.name = shownLocation(place);
  }

  async record(): Promise<StoreRecord | undefined> {
    const text = await this.driver.getItem(recordKey);
    return text === null ? undefined : parseRecord(String(text), this.name);
  }

  /** Settings left out of `wanted` follow the store's record, or the defaults in a new store. */
  async open(wanted: Partial<Layout>, { create }: { create: boolean }): Promise<ContentStore> {
    if (create && !(await this.record())) {
      await this.#refuseForeignFolder();
      // Of two processes that create a store at once, the first record stands and the second is checked against it.
      await this.writeRecord({ layout: withSettings(defaultLayout, wanted), previous: [] }, { replace: false });
      if (isLocal(this.place.locations[0])) await syncPath(dirname(this.name));
    }
    const record = await this.#required();
    refuseContradiction(record, wanted, this.name);
    return contentStoreOn(this.driver, record, this.hashing, () => this.#required());
  }

  async address(): Promise<StoreAddress> {
    return { ...this.place, record: await this.#required() };
  }

  writeRecord(record: StoreRecord, options = { replace: true }): Promise<void> {
    return this.#write(recordKey, recordText(record), options);
  }

  /** Leaves a catalog's mark, so that the collector of one catalog never takes another's content for garbage. */
  async claim(catalogId: string): Promise<void> {
    if (!(await this.driver.hasItem(ownerPrefix + catalogId, {})))
      await this.#write(ownerPrefix + catalogId, "", { replace: false });
  }

  async owners(): Promise<string[]> {
    const names = (await Array.fromAsync(this.driver.list(""))).map(({ name }) => name);
    return names.filter((name) => name.startsWith(ownerPrefix)).map((name) => name.slice(ownerPrefix.length));
  }

  /** The path of each file in the store's folders, but for those being written. */
  async *paths(folder = ""): AsyncGenerator<string> {
    // A whole folder at a time, because the caller may change it.
    for (const { name, isFolder } of await Array.fromAsync(this.driver.list(folder))) {
      if (!isFolder && folder) yield `${folder}/${name}`;
      if (isFolder && (folder || name !== stagingFolder)) yield* this.paths(folder ? `${folder}/${name}` : name);
    }
  }

  /** The bytes at a path, unchecked. None if nothing is there. */
  async read(path: string): Promise<ByteStream> {
    return ((await this.driver.getItemRaw?.(path, {})) as ByteStream | null) ?? [];
  }

  /** Whether two paths that differ only by case are one file, as on most SMB shares. */
  async ignoresCase(): Promise<boolean> {
    return this.driver.hasItem(recordKey.toUpperCase(), {});
  }

  async #required(): Promise<StoreRecord> {
    const record = await this.record();
    if (!record) throw new KnownGoodError("STORE_UNAVAILABLE", `there is no content store at ${this.name}`);
    return record;
  }

  async #write(key: string, text: string, options: { replace: boolean }): Promise<void> {
    const staged = stagingKey();
    try {
      await this.driver.setItemRaw?.(staged, [Buffer.from(text)], {});
      await this.driver.publish(staged, key, options);
    } finally {
      await Promise.allSettled([this.driver.removeItem?.(staged, {})]);
    }
    await this.driver.syncNames([key]);
  }

  async #refuseForeignFolder(): Promise<void> {
    const names = (await Array.fromAsync(this.driver.list(""))).map(({ name }) => name);
    if (names.includes(recordKey) || names.every((name) => name === stagingFolder || name === "lost+found")) return;
    const remedy = "choose an empty folder, or take over a GRID store with `knowngood relayout --adopt`";
    throw new KnownGoodError("LAYOUT_MISMATCH", `${this.name} holds files but no ${recordKey}; ${remedy}`);
  }
}

/** For worker threads. The layout cannot change while the caller has a hold on content. */
export function reopenStore(address: StoreAddress, hashing: Hashing): ContentStore {
  return contentStoreOn(driverFor(address, true), address.record, hashing, async () => address.record);
}
