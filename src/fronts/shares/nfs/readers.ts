import { type Log, messageOf } from "../../../domain/index.ts";
import type { Entry, OpenFile } from "../vfs/types.ts";
import { IdlePool } from "./idle-pool.ts";
import { limits } from "./limits.ts";
import { keyOf, type Place } from "./tree.ts";

/** NFS has no open, so a file stays open for a moment after each READ. */
export class Readers {
  private readonly files: IdlePool<OpenFile>;

  constructor(private readonly log: Log) {
    this.files = new IdlePool(limits.openReaders, 5, (file) => this.release(file));
  }

  async read(place: Place, entry: Entry, position: number, length: number): Promise<Uint8Array> {
    // A file that was replaced under its name is opened anew.
    const key = `${entry.size} ${entry.created.getTime()} ${entry.modified.getTime()} ${keyOf(place)}`;
    const file = this.files.take(key) ?? (await place.driver.open(place.inShare));
    try {
      const bytes = await file.read(position, length);
      await (position + bytes.length < entry.size ? this.files.put(key, file) : this.release(file));
      return bytes;
    } catch (error) {
      await this.release(file);
      throw error;
    }
  }

  stop(): Promise<void> {
    return this.files.clear();
  }

  private release(file: OpenFile): Promise<void> {
    return file.close().catch((error) => this.log("warn", "nfs file did not close", { cause: messageOf(error) }));
  }
}
