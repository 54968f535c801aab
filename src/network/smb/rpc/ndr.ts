import { malformed } from "../errors.ts";
import { Sid } from "../security/sid.ts";
import { alignUp, encodeList, padded, slice, u32, utf16 } from "../wire/record.ts";

/** Little-endian NDR 2.0. Every item is padded to four bytes, which is all that these interfaces need. */
export class NdrWriter {
  readonly #parts: Buffer[] = [];
  #lastReferent = 0x20000;

  bytes(bytes: Buffer): this {
    this.#parts.push(padded(bytes, 4));
    return this;
  }

  numbers(...values: number[]): this {
    return this.bytes(encodeList(u32, values));
  }

  /** A pointer that is not null. Its target is written later, by the caller. */
  pointer(): this {
    this.#lastReferent += 4;
    return this.numbers(this.#lastReferent);
  }

  string(text: string): this {
    return this.numbers(text.length + 1, 0, text.length + 1).bytes(utf16(`${text}\0`));
  }

  sid(sid: Sid): this {
    return this.numbers(sid.subAuthorities.length).bytes(sid.toBytes());
  }

  finish(): Buffer {
    return Buffer.concat(this.#parts);
  }
}

export class NdrReader {
  #at = 0;

  constructor(readonly stub: Buffer) {}

  bytes(length: number): Buffer {
    const start = alignUp(this.#at, 4);
    this.#at = start + length;
    return slice(this.stub, start, length);
  }

  number(): number {
    return this.bytes(4).readUInt32LE(0);
  }

  /** Whether a target follows. */
  pointer(): boolean {
    return this.number() !== 0;
  }

  array<Item>(readItem: () => Item): Item[] {
    const count = this.number();
    if (count * 4 > this.stub.length - this.#at) throw malformed("an RPC array is longer than its message");
    return Array.from({ length: count }, readItem);
  }

  string(): string {
    const length = this.bytes(12).readUInt32LE(8);
    return this.bytes(2 * length)
      .toString("utf16le")
      .replace(/\0$/, "");
  }

  /** The fixed part of an RPC_UNICODE_STRING: whether a `string` follows. */
  countedStringPointer(): boolean {
    this.bytes(4);
    return this.pointer();
  }

  sid(): Sid {
    return Sid.fromBytes(this.bytes(8 + 4 * this.number()));
  }
}
