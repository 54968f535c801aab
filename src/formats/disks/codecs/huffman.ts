import { undecodable } from "./matches.ts";

const quickBits = 10;

/** A canonical code of up to 16 bits. */
export class Huffman {
  readonly #quick = new Uint16Array(1 << quickBits);
  readonly #counts = new Uint16Array(17);
  readonly #symbols: Uint16Array;

  constructor(lengths: Uint8Array) {
    const counts = this.#counts;
    for (const length of lengths) counts[length] = (counts[length] as number) + 1;
    const nextCode = [0];
    const nextIndex = [0];
    let code = 0;
    for (let length = 1, index = 0; length <= 16; length++) {
      nextCode.push(code);
      nextIndex.push(index);
      code = (code + (counts[length] as number)) * 2;
      index += counts[length] as number;
    }
    // A code is complete, or has no symbols at all.
    if (code !== 0 && code !== 2 ** 17) throw undecodable();
    this.#symbols = new Uint16Array(lengths.length);
    for (let symbol = 0; symbol < lengths.length; symbol++) {
      const length = lengths[symbol] as number;
      if (length === 0) continue;
      this.#symbols[(nextIndex[length] as number)++] = symbol;
      const own = (nextCode[length] as number)++;
      const spare = quickBits - length;
      if (spare >= 0) this.#quick.fill(symbol * 32 + length, own << spare, (own + 1) << spare);
    }
  }

  /** The symbol that these 16 bits start with, times 32, plus its length. */
  match(bits: number): number {
    const quick = this.#quick[bits >>> (16 - quickBits)] as number;
    if (quick) return quick;
    for (let length = 1, first = 0, index = 0; length <= 16; length++) {
      const count = this.#counts[length] as number;
      const offset = (bits >>> (16 - length)) - first;
      if (offset < count) return (this.#symbols[index + offset] as number) * 32 + length;
      index += count;
      first = (first + count) * 2;
    }
    throw undecodable();
  }
}

/** Bits from little-endian 16-bit words, highest first. It keeps at least 16 at hand, as XPRESS demands. */
export class WordBits {
  #bits = 0;
  #count = 0;
  /** Of the next byte that was not taken in. */
  at = 0;

  constructor(
    private readonly packed: Buffer,
    start: number,
  ) {
    this.restart(start);
  }

  restart(at: number): void {
    this.at = at;
    this.#bits = (this.#word() << 16) | this.#word();
    this.#count = 32;
  }

  /** Where bytes go on after 1 to 16 bits of padding. */
  get afterPadding(): number {
    return this.at - 2 * Math.floor((this.#count - 1) / 16);
  }

  /** Throws if bits were used that the data does not have. */
  checkEnd(): void {
    if (this.at * 8 - this.#count > this.packed.length * 8) throw undecodable();
  }

  take(count: number): number {
    if (count === 0) return 0;
    const value = this.#bits >>> (32 - count);
    this.#bits <<= count;
    this.#count -= count;
    if (this.#count < 16) {
      this.#bits |= this.#word() << (16 - this.#count);
      this.#count += 16;
    }
    return value;
  }

  symbol(code: Huffman): number {
    const match = code.match(this.#bits >>> 16);
    this.take(match & 31);
    return match >> 5;
  }

  #word(): number {
    this.at += 2;
    return (this.packed[this.at - 2] ?? 0) | ((this.packed[this.at - 1] ?? 0) << 8);
  }
}
