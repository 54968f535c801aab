import { closeSync, fstatSync, readSync } from "node:fs";
import { openToRead } from "../../../runtime/files/open-file.ts";
import { truncated } from "../failures.ts";

export type Chunks = Iterable<Buffer> | AsyncIterable<Buffer>;

export const chunkSize = 256 * 1024;

/** Bytes that can be read in any order. Reading past the end means that the archive is truncated. */
export class Source {
  constructor(
    readonly size: number,
    private readonly readInRange: (position: number, length: number) => Buffer,
    /** Set if the bytes lie in one piece in an open file, where another thread can read them too. */
    readonly place?: { descriptor: number; start: number },
    /** Where a slice starts in the source that it was first cut from. */
    readonly offset = 0,
  ) {}

  static ofBuffer(bytes: Buffer): Source {
    return new Source(bytes.length, (position, length) => bytes.subarray(position, position + length));
  }

  static ofDescriptor(descriptor: number, size: number, start = 0): Source {
    const read = (position: number, length: number): Buffer => {
      const bytes = Buffer.allocUnsafe(length);
      for (let filled = 0; filled < length; ) {
        const count = readSync(descriptor, bytes, filled, length - filled, start + position + filled);
        if (count === 0) throw truncated("the file shrank while it was read");
        filled += count;
      }
      return bytes;
    };
    return new Source(size, read, { descriptor, start });
  }

  static joined(...parts: Source[]): Source {
    const size = parts.reduce((sum, part) => sum + part.size, 0);
    return new Source(size, (position, length) => {
      let start = position;
      const pieces = parts.map((part) => {
        const from = Math.max(start, 0);
        const piece = part.readUpTo(from, start + length - from);
        start -= part.size;
        return piece;
      });
      return Buffer.concat(pieces);
    });
  }

  read(position: number, length: number): Buffer {
    this.#checkRange(position, length);
    return this.readInRange(position, length);
  }

  readUpTo(position: number, length: number): Buffer {
    const available = Math.min(length, this.size - position);
    return available > 0 ? this.read(position, available) : Buffer.alloc(0);
  }

  slice(start: number, size: number = this.size - start): Source {
    this.#checkRange(start, size);
    return new Source(
      size,
      (position, length) => this.readInRange(start + position, length),
      this.place && { ...this.place, start: this.place.start + start },
      this.offset + start,
    );
  }

  /** The same bytes behind a read-ahead window, for many small reads in a row. */
  buffered(): Source {
    let start = 0;
    let window: Buffer = Buffer.alloc(0);
    return new Source(this.size, (position, length) => {
      if (position < start || position + length > start + window.length) {
        start = position;
        window = this.readUpTo(position, Math.max(length, 64 * 1024));
      }
      return window.subarray(position - start, position - start + length);
    });
  }

  *chunks(): Generator<Buffer> {
    for (let position = 0; position < this.size; position += chunkSize) yield this.readUpTo(position, chunkSize);
  }

  #checkRange(position: number, length: number): void {
    if (position >= 0 && length >= 0 && position + length <= this.size) return;
    throw truncated("it refers to data past its end");
  }
}

export function openFile(path: string | Buffer): { source: Source } & Disposable {
  const descriptor = openToRead(path);
  return {
    source: Source.ofDescriptor(descriptor, fstatSync(descriptor).size),
    [Symbol.dispose]: () => closeSync(descriptor),
  };
}
