import type { Driver } from "unstorage";

/**
 * An unstorage driver that can hold content:
 * - `setItemRaw` takes a `ByteStream` and writes it as it comes, under a key that nobody else uses;
 * - `getItemRaw` gives a `ByteStream`, from `start` up to `end` if the options say so, or null;
 * - `getMeta` gives `size` and `mtime`, or null.
 * An outage throws. It never looks like a missing key.
 */
export interface BlobDriver extends Driver {
  /**
   * Makes `from` durable, then gives it the name `to` in one step, so that a reader sees all of it or nothing.
   * Without `replace` it keeps an existing `to`, leaves `from` in place and returns false.
   */
  publish(from: string, to: string, options: { replace: boolean }): Promise<boolean>;
  /** What lies directly in a folder, "" being the top. A folder that does not exist is empty. */
  list(folder: string): AsyncIterable<{ name: string; isFolder: boolean }>;
  /** Makes the names of these keys survive a power loss. */
  syncNames(keys: Iterable<string>): Promise<void>;
}

/** Where `setItemRaw` writes. */
export const stagingFolder = "tmp";

export function stagingKey(): string {
  return `${stagingFolder}/${process.pid}-${crypto.randomUUID()}`;
}

/** An adopted store may have a folder of the same name, with files that are not ours to delete. */
export function isStagingKey(key: string): boolean {
  return new RegExp(`^${stagingFolder}/\\d+-[0-9a-f-]{36}$`).test(key);
}
