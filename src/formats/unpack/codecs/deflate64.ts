import { chunkSize, type Source } from "../bytes/source.ts";
import { type ArchiveError, corrupt, truncated } from "../failures.ts";

const windowSize = 2 ** 16;
const longestMatch = 3 + 0xffff;
const codeLengthOrder = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/** Deflate with a window of 64 KiB, two more distance codes, and 16 extra bits for the last length code. */
export function* decodeDeflate64(source: Source): Generator<Buffer> {
  const bits = new Bits(source);
  const output = Buffer.allocUnsafe(windowSize + chunkSize + longestMatch);
  let start = 0;
  let end = 0;
  function flush(): Buffer {
    const chunk = Buffer.from(output.subarray(start, end));
    const kept = Math.min(end, windowSize);
    output.copyWithin(0, end - kept, end);
    start = end = kept;
    return chunk;
  }
  for (let isLast = false; !isLast; ) {
    isLast = bits.take(1) === 1;
    const type = bits.take(2);
    if (type === 3) throw damaged();
    if (type === 0) {
      bits.align();
      const length = bits.take(16);
      if ((length ^ bits.take(16)) !== 0xffff) throw damaged();
      for (let left = length; left > 0; left--) output[end++] = bits.take(8);
      if (end - start >= chunkSize) yield flush();
      continue;
    }
    const [literals, distances] = type === 1 ? fixedCodes() : readCodes(bits);
    for (let symbol = bits.decode(literals); symbol !== 256; symbol = bits.decode(literals)) {
      if (symbol < 256) output[end++] = symbol;
      else {
        if (symbol > 285) throw damaged();
        const length = 3 + (symbol === 285 ? bits.take(16) : extended(bits, symbol - 257, 2));
        let from = end - 1 - extended(bits, bits.decode(distances), 1);
        if (from < 0) throw damaged();
        for (const stop = end + length; end < stop; ) output[end++] = output[from++] as number;
      }
      if (end - start >= chunkSize) yield flush();
    }
  }
  yield flush();
}

/** A length or distance. Their codes come in groups of `2 ** groupBits`, each with one more extra bit than the last. */
function extended(bits: Bits, code: number, groupBits: number): number {
  const extra = (code >> groupBits) - 1;
  const group = 1 << groupBits;
  return extra <= 0 ? code : ((group + (code & (group - 1))) << extra) + bits.take(extra);
}

let fixed: [Uint16Array, Uint16Array] | undefined;

function fixedCodes(): [Uint16Array, Uint16Array] {
  fixed ??= [
    tableOf(new Uint8Array(288).fill(8).fill(9, 144, 256).fill(7, 256, 280)),
    tableOf(new Uint8Array(32).fill(5)),
  ];
  return fixed;
}

function readCodes(bits: Bits): [Uint16Array, Uint16Array] {
  const literals = 257 + bits.take(5);
  const lengths = new Uint8Array(literals + 1 + bits.take(5));
  const codeLengths = new Uint8Array(19);
  for (const symbol of codeLengthOrder.slice(0, 4 + bits.take(4))) codeLengths[symbol] = bits.take(3);
  const table = tableOf(codeLengths);
  for (let at = 0; at < lengths.length; ) {
    const symbol = bits.decode(table);
    const count =
      symbol < 16 ? 1 : symbol === 16 ? 3 + bits.take(2) : symbol === 17 ? 3 + bits.take(3) : 11 + bits.take(7);
    const length = symbol < 16 ? symbol : symbol === 16 ? lengths[at - 1] : 0;
    if (length === undefined || at + count > lengths.length) throw damaged();
    lengths.fill(length, at, at + count);
    at += count;
  }
  return [tableOf(lengths.subarray(0, literals)), tableOf(lengths.subarray(literals))];
}

/** For each run of bits, the symbol that it starts with, times 16, plus the length of its code. */
function tableOf(lengths: Uint8Array): Uint16Array {
  const longest = Math.max(...lengths);
  const table = new Uint16Array(1 << longest);
  for (let length = 1, code = 0; length <= longest; length++, code <<= 1) {
    for (let symbol = lengths.indexOf(length); symbol >= 0; symbol = lengths.indexOf(length, symbol + 1), code++) {
      if (code >> length) throw damaged();
      let reversed = 0;
      for (let bit = 0; bit < length; bit++) reversed = (reversed << 1) | ((code >> bit) & 1);
      for (let at = reversed; at < table.length; at += 1 << length) table[at] = (symbol << 4) | length;
    }
  }
  return table;
}

class Bits {
  #chunk: Buffer = Buffer.alloc(0);
  #at = 0;
  #position = 0;
  #held = 0;
  #count = 0;

  constructor(private readonly source: Source) {}

  take(count: number): number {
    if (this.#count < count) this.#fill();
    if (this.#count < count) throw truncated("its Deflate64 data ends early");
    const value = this.#held & ((1 << count) - 1);
    this.#held >>= count;
    this.#count -= count;
    return value;
  }

  decode(table: Uint16Array): number {
    if (this.#count < 15) this.#fill();
    const entry = table[this.#held & (table.length - 1)] as number;
    if (entry === 0) throw damaged();
    this.take(entry & 15);
    return entry >> 4;
  }

  align(): void {
    this.take(this.#count % 8);
  }

  #fill(): void {
    for (; this.#count <= 22; this.#count += 8) {
      if (this.#at === this.#chunk.length) {
        this.#chunk = this.source.readUpTo(this.#position, chunkSize);
        this.#position += this.#chunk.length;
        this.#at = 0;
        if (this.#chunk.length === 0) return;
      }
      this.#held |= (this.#chunk[this.#at++] as number) << this.#count;
    }
  }
}

function damaged(): ArchiveError {
  return corrupt("its Deflate64 data is damaged");
}
