import type { OpenFile } from "../vfs/types.ts";
import { limits } from "./limits.ts";

/** A file that is open for writing, and the evidence of whether all of it has arrived. */
export class Upload {
  /** No write has come since the last COMMIT or stable WRITE. */
  secured = true;
  /** Clients close a file, and so commit it, after a failed write too. */
  spoiled = false;
  /** The stretches that hold data: in order, and not touching. */
  private ranges: [start: number, end: number][];

  constructor(
    readonly file: OpenFile,
    private size: number,
  ) {
    this.ranges = size > 0 ? [[0, size]] : [];
  }

  /** Why this cannot be a complete file, if it cannot. */
  get flaw(): string | undefined {
    const [first] = this.ranges;
    if (this.spoiled) return "a write failed, or the writes were too scattered to follow";
    if (!first) return "nothing was written";
    if (first[0] > 0 || first[1] < this.size) return "a part was never written";
    return this.secured ? undefined : "the last writes were not committed";
  }

  async write(position: number, bytes: Uint8Array, stable: boolean): Promise<void> {
    if (bytes.length > 0) {
      this.secured = false;
      await this.file.write(position, bytes);
      this.cover(position, position + bytes.length);
    }
    if (stable) await this.secure();
  }

  async truncate(size: number): Promise<void> {
    await this.file.truncate(size);
    await this.file.flush();
    this.size = size;
    this.ranges = this.ranges.filter(([start]) => start < size).map(([start, end]) => [start, Math.min(end, size)]);
    if (size === 0) this.spoiled = false;
  }

  async secure(): Promise<void> {
    await this.file.flush();
    this.secured = true;
  }

  async spoil(): Promise<void> {
    this.spoiled = true;
    await this.file.spoil?.();
  }

  private cover(from: number, to: number): void {
    this.size = Math.max(this.size, to);
    const before = this.ranges.filter(([, end]) => end < from);
    const after = this.ranges.filter(([start]) => start > to);
    const touched = this.ranges.slice(before.length, this.ranges.length - after.length).flat();
    this.ranges = [...before, [Math.min(from, ...touched), Math.max(to, ...touched)], ...after];
    if (this.ranges.length <= limits.uploadRanges) return;
    this.spoiled = true;
    this.ranges = [];
  }
}
