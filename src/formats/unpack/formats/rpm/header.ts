import { nameFromBytes } from "../../../../domain/index.ts";
import { beforeNul, hasMagic } from "../../bytes/fields.ts";
import type { Source } from "../../bytes/source.ts";
import { corrupt } from "../../failures.ts";

const entrySize = 16;
const valueType = { int16: 3, int32: 4, int64: 5 };
// rpm itself refuses a larger header.
const largestStore = 256 * 2 ** 20;
const longestText = 4096;

/** One of an rpm's two tables of tagged values. Values are read as they are asked for. */
export class RpmHeader {
  /** The whole header, as digests cover it. */
  readonly bytes: Source;
  readonly #entries = new Map<number, { type: number; offset: number; count: number }>();
  readonly #store: Source;
  #wholeStore: Buffer | undefined;

  constructor(source: Source, start: number) {
    const intro = source.read(start, 16);
    const count = intro.readUInt32BE(8);
    if (!hasMagic(intro, "\x8e\xad\xe8\x01") || count > 0xffff) throw corrupt("an rpm header is damaged");
    const index = source.read(start + 16, count * entrySize);
    this.#store = source.slice(start + 16 + index.length, intro.readUInt32BE(12));
    this.bytes = source.slice(start, 16 + index.length + this.#store.size);
    for (let at = 0; at < index.length; at += entrySize) {
      this.#entries.set(index.readUInt32BE(at), {
        type: index.readUInt32BE(at + 4),
        offset: index.readUInt32BE(at + 8),
        count: index.readUInt32BE(at + 12),
      });
    }
  }

  has(tag: number): boolean {
    return this.#entries.has(tag);
  }

  /** A string, or the first of a list of them. */
  text(tag: number): string | undefined {
    const entry = this.#entries.get(tag);
    return entry && beforeNul(this.#store.readUpTo(entry.offset, longestText)).toString();
  }

  number(tag: number): number | undefined {
    const entry = this.#entries.get(tag);
    if (entry?.type === valueType.int32) return this.#store.read(entry.offset, 4).readUInt32BE();
    if (entry?.type === valueType.int64) return Number(this.#store.read(entry.offset, 8).readBigUInt64BE());
    return undefined;
  }

  texts(tag: number): string[] {
    const { offset = 0, count = 0 } = this.#entries.get(tag) ?? {};
    if (count === 0) return [];
    if (this.#store.size > largestStore) throw corrupt("an rpm header is too large");
    this.#wholeStore ??= this.#store.read(0, this.#store.size);
    const texts: string[] = [];
    for (let at = offset; texts.length < count; ) {
      const end = this.#wholeStore.indexOf(0, at);
      if (end < 0) throw corrupt("a list in an rpm header runs past its end");
      texts.push(nameFromBytes(this.#wholeStore.subarray(at, end)));
      at = end + 1;
    }
    return texts;
  }

  numbers(tag: number): number[] {
    const { type, offset = 0, count = 0 } = this.#entries.get(tag) ?? {};
    if (type !== valueType.int16 && type !== valueType.int32) return [];
    const width = type === valueType.int16 ? 2 : 4;
    const bytes = this.#store.read(offset, count * width);
    return Array.from({ length: count }, (_, at) => bytes.readUIntBE(at * width, width));
  }

  binary(tag: number): Buffer | undefined {
    const entry = this.#entries.get(tag);
    return entry && this.#store.read(entry.offset, entry.count);
  }

  hex(tag: number, length: number): string | undefined {
    const entry = this.#entries.get(tag);
    return entry && this.#store.read(entry.offset, length).toString("hex");
  }
}
