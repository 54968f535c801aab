import { closeSync, constants, fstatSync, openSync, readSync, type Stats } from "node:fs";
import { KnownGoodError, quoted, systemCode, systemError } from "../../domain/index.ts";
import type { SystemLocation } from "./location.ts";

/** What an open file offers, wherever it lies. */
export type ReadableFile = Omit<OpenFile, "stamp">;

export const chunkSize = 1024 * 1024;
const buffer = Buffer.allocUnsafe(chunkSize);

// What was a regular file when it was listed may be a link or a FIFO by now.
const strictFlags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK | constants.O_NOCTTY;
const keepAccessTime = process.platform === "linux" ? 0o1000000 : 0;

type ByteCounter = { advance(bytes: number): void };

/** Gives a file in pieces, and counts each byte once however often it is read. */
export abstract class MeteredFile {
  abstract readonly size: number;
  #counted = 0;

  constructor(private readonly meter?: ByteCounter) {
    meter?.advance(0);
  }

  /** Fills all of `into`, or throws. */
  protected abstract readInto(into: Uint8Array, position: number): void;

  fill(into: Uint8Array, position: number): Uint8Array {
    this.readInto(into, position);
    this.meter?.advance(position + into.length - this.#counted);
    this.#counted = Math.max(this.#counted, position + into.length);
    return into;
  }

  /** From the start, in a buffer that the whole thread shares. A small file comes in one piece. */
  *chunks(): Generator<Uint8Array> {
    for (let at = 0; at < this.size; at += chunkSize)
      yield this.fill(buffer.subarray(0, Math.min(chunkSize, this.size - at)), at);
  }

  /** In the same buffer. */
  head(length: number): Uint8Array {
    return this.fill(buffer.subarray(0, Math.min(length, this.size)), 0);
  }
}

/** A regular file under examination. Its calls block the thread. */
export class OpenFile extends MeteredFile implements Disposable {
  readonly size: number;
  /** Differs if the file was written to, or replaced, between two openings. */
  readonly stamp: string;
  /** For functions that open it themselves. */
  readonly systemPath: string | Buffer;
  readonly #path: string;
  readonly #descriptor: number;
  readonly #before: Stats;

  constructor({ path, location }: { path: string; location: SystemLocation }, meter?: ByteCounter) {
    super(meter);
    this.#path = path;
    this.systemPath = typeof location === "string" ? location : Buffer.from(location);
    this.#descriptor = this.#guarded(() => openToRead(this.systemPath, strictFlags));
    try {
      this.#before = this.#guarded(() => fstatSync(this.#descriptor));
      if (!this.#before.isFile()) throw this.#changed();
    } catch (error) {
      closeSync(this.#descriptor);
      throw error;
    }
    this.size = this.#before.size;
    this.stamp = `${this.#before.ino}:${this.size}:${this.#before.mtimeMs}`;
  }

  protected readInto(into: Uint8Array, position: number): void {
    for (let done = 0; done < into.length; ) {
      const length = this.#guarded(() => readSync(this.#descriptor, into, done, into.length - done, position + done));
      if (length === 0) throw this.#changed();
      done += length;
    }
  }

  /** Throws FILE_CHANGED if it was written to since it was opened, so that no digest is of a mixture. */
  assertUnchanged(): void {
    const { size, mtimeMs, ctimeMs } = this.#guarded(() => fstatSync(this.#descriptor));
    if (size !== this.size || mtimeMs !== this.#before.mtimeMs || ctimeMs !== this.#before.ctimeMs)
      throw this.#changed();
    // Some file systems call every file empty.
    if (size === 0 && this.#guarded(() => readSync(this.#descriptor, buffer, 0, 1, 0)) > 0) throw this.#changed();
  }

  [Symbol.dispose](): void {
    closeSync(this.#descriptor);
  }

  #guarded<Value>(call: () => Value): Value {
    try {
      return call();
    } catch (error) {
      throw systemError(error, "UNREADABLE", `cannot read ${quoted(this.#path)}`);
    }
  }

  #changed(): KnownGoodError {
    return new KnownGoodError("FILE_CHANGED", `${quoted(this.#path)} changed while it was being read`);
  }
}

export function openToRead(path: string | Buffer, flags = constants.O_RDONLY): number {
  try {
    // An access time is evidence too. Only the owner and root may ask to keep it.
    return openSync(path, flags | keepAccessTime);
  } catch (error) {
    if (systemCode(error) !== "EPERM") throw error;
    return openSync(path, flags);
  }
}
