import { closeSync, mkdirSync, openSync, unlinkSync, writeSync } from "node:fs";
import { KnownGoodError, systemCode } from "../../../domain/index.ts";
import { scratchPath } from "../../../runtime/scratch/index.ts";
import { Source } from "./source.ts";

export const largestInMemory = 4 * 2 ** 20;

/** Keeps a stream for random access: in memory while it is small, then in a scratch file. */
export class Spool implements Disposable {
  #held: Buffer[] = [];
  #size = 0;
  #descriptor: number | undefined;

  constructor(private readonly folder: string) {}

  /** The chunk must not change afterwards. */
  write(chunk: Buffer): void {
    this.#held.push(chunk);
    this.#size += chunk.length;
    if (this.#size <= largestInMemory) return;
    try {
      this.#descriptor ??= openNamelessFile(this.folder);
      for (const bytes of this.#held.splice(0)) {
        for (let written = 0; written < bytes.length; ) written += writeSync(this.#descriptor, bytes, written);
      }
    } catch (error) {
      if (systemCode(error) !== "ENOSPC") throw error;
      throw new KnownGoodError("DISK_FULL", `no space is left for unpacking in ${this.folder}`, { cause: error });
    }
  }

  /** What was written. Valid until the spool is disposed of. */
  source(): Source {
    if (this.#descriptor !== undefined) return Source.ofDescriptor(this.#descriptor, this.#size);
    return Source.ofBuffer(this.#held.length === 1 ? (this.#held[0] as Buffer) : Buffer.concat(this.#held));
  }

  [Symbol.dispose](): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }
}

/** The file loses its name at once, so that not even a killed process leaves it behind. */
function openNamelessFile(folder: string): number {
  mkdirSync(folder, { recursive: true });
  const path = scratchPath(folder);
  const descriptor = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return descriptor;
}
