import { KnownGoodError } from "../../../domain/index.ts";

const headerSize = 48;
const largestFilter = 2 ** 32 - 64;
const twoTo32 = 2 ** 32;

/**
 * DCSO's Bloom filter, version 1. Its 64-bit arithmetic is done on two 32-bit halves, because BigInt would allocate in
 * every step.
 */
export class BloomFilter {
  private readonly bitCount: number;
  private readonly probes: number;
  private readonly file: Buffer;
  private inserted = 0;

  constructor(
    private readonly capacity: number,
    private readonly falsePositiveRate: number,
  ) {
    if (!(falsePositiveRate > 0 && falsePositiveRate <= 0.5)) {
      throw new KnownGoodError("BAD_REQUEST", "the false-positive rate must be above 0 and at most 0.5");
    }
    this.bitCount = Math.floor((-capacity * Math.log(falsePositiveRate)) / Math.LN2 ** 2);
    this.probes = Math.ceil((Math.LN2 * this.bitCount) / capacity);
    const size = headerSize + Math.ceil(this.bitCount / 64) * 8;
    if (!(size <= largestFilter)) {
      throw new KnownGoodError("LIMIT_EXCEEDED", "the Bloom filter would pass 4 GiB; allow more false positives");
    }
    this.file = Buffer.alloc(size);
  }

  add(ascii: string): void {
    // FNV-1: times 2^40 + 0x1b3, then XOR.
    let high = 0xcbf29ce4;
    let low = 0x84222325;
    for (let at = 0; at < ascii.length; at++) {
      const product = low * 0x1b3;
      high = (Math.imul(high, 0x1b3) + (low << 8) + Math.floor(product / twoTo32)) >>> 0;
      low = (product ^ ascii.charCodeAt(at)) >>> 0;
    }
    let isNew = false;
    for (let probe = 0; probe <= this.probes; probe++) {
      // Modulo 2^64 - 59, which only the 59 largest values reach.
      if (high === 0xffffffff && low >= twoTo32 - 59) {
        high = 0;
        low -= twoTo32 - 59;
      }
      if (probe > 0 && this.setBit(high, low)) isNew = true;
      // Times 2^64 - 1469, which is -1469 once the product has wrapped.
      const product = low * -1469;
      high = (Math.imul(high, -1469) + Math.floor(product / twoTo32)) >>> 0;
      low = product >>> 0;
    }
    if (isNew && ++this.inserted > this.capacity) {
      throw new KnownGoodError("CONFLICT", "more files arrived than the Bloom filter was sized for; export again");
    }
  }

  /** Returns whether the bit was clear. */
  private setBit(high: number, low: number): boolean {
    // Sixteen bits at a time keep every step exact in a double.
    const upper = ((high % this.bitCount) * 65_536 + (low >>> 16)) % this.bitCount;
    const bit = (upper * 65_536 + (low & 0xffff)) % this.bitCount;
    const at = headerSize + Math.floor(bit / 8);
    const before = this.file[at] as number;
    this.file[at] = before | (1 << (bit & 7));
    return this.file[at] !== before;
  }

  toBytes(): Buffer {
    this.file.writeBigUInt64LE(1n, 0);
    this.file.writeBigUInt64LE(BigInt(this.capacity), 8);
    this.file.writeDoubleLE(this.falsePositiveRate, 16);
    this.file.writeBigUInt64LE(BigInt(this.probes), 24);
    this.file.writeBigUInt64LE(BigInt(this.bitCount), 32);
    this.file.writeBigUInt64LE(BigInt(this.inserted), 40);
    return this.file;
  }
}
