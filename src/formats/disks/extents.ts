import { type Bytes, checkRange, partOf } from "./bytes.ts";
import { damaged, tooLarge } from "./failures.ts";

export interface Extent {
  /** In the whole that the extents make. */
  start: number;
  length: number;
  /** Absent for what is recorded as zeros. */
  from?: Bytes;
  at: number;
}

const mostExtents = 1_000_000;
/** A size costs nothing to forge, and its holes would take days to hash. */
const mostHoleBytes = 16 * 2 ** 30;

/** Pieces of other bytes, in order. What lies between them is zeros. */
export class Extents implements Bytes {
  readonly #all: Extent[] = [];
  #stored = 0;
  end = 0;

  constructor(public size = 0) {}

  static joined(parts: Bytes[]): Extents {
    const whole = new Extents();
    for (const part of parts) whole.add(whole.end, part.size, part, 0);
    whole.size = whole.end;
    return whole;
  }

  /** Demanding order is also what ends a loop in a tree of extents. */
  add(start: number, length: number, from: Bytes | undefined, at: number): void {
    if (start < this.end) throw damaged("extents overlap or loop");
    const last = this.#all.at(-1);
    if (last && start === this.end && last.from === from && last.at + last.length === at) last.length += length;
    else if (this.#all.push({ start, length, from, at }) > mostExtents) throw tooLarge("it has too many extents");
    if (from) this.#stored += length;
    this.end = start + length;
  }

  /** For a file's content. */
  plausibleIn(volume: Bytes): this {
    if (this.#stored > volume.size) throw damaged("a file takes more room than its volume has");
    if (this.size - this.#stored > mostHoleBytes) throw tooLarge("it has more than 16 GiB of holes");
    return this;
  }

  /** How many bytes of this range are not holes. */
  storedIn(position: number, length: number): number {
    let stored = 0;
    for (let index = this.#firstEndingAfter(position); ; index++) {
      const extent = this.#all[index];
      if (!extent || extent.start >= position + length) return stored;
      if (!extent.from) continue;
      stored += Math.min(extent.start + extent.length, position + length) - Math.max(extent.start, position);
    }
  }

  readInto(into: Uint8Array, position: number): void {
    checkRange(this, position, into.length);
    let done = 0;
    for (let index = this.#firstEndingAfter(position); ; index++) {
      const extent = this.#all[index];
      if (!extent || extent.start >= position + into.length) break;
      if (!extent.from) continue;
      const first = Math.max(extent.start - position, 0);
      const end = Math.min(extent.start + extent.length - position, into.length);
      if (done < first) into.fill(0, done, first);
      extent.from.readInto(partOf(into, first, end), extent.at + position + first - extent.start);
      done = end;
    }
    if (done < into.length) into.fill(0, done);
  }

  #firstEndingAfter(position: number): number {
    let low = 0;
    for (let high = this.#all.length; low < high; ) {
      const middle = (low + high) >> 1;
      const { start, length } = this.#all[middle] as Extent;
      if (start + length <= position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** NTFS and exFAT say how much of a file was ever written. The rest is zeros, whatever the disk holds. */
export function writtenUpTo(content: Bytes, written: number): Bytes {
  if (written >= content.size) return content;
  const whole = new Extents(content.size);
  whole.add(0, written, content, 0);
  return whole;
}
