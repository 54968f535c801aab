// TLSH (Oliver, Cheng and Chen, 2013) in its usual form: 128 buckets, a window of five bytes and a checksum of one.

/** The permutation of Pearson's paper (CACM 33(6), 1990). */
// biome-ignore format: a table
const pearson = Uint8Array.of(
  1, 87, 49, 12, 176, 178, 102, 166, 121, 193, 6, 84, 249, 230, 44, 163, 14, 197, 213, 181, 161, 85, 218, 80, 64, 239,
  24, 226, 236, 142, 38, 200, 110, 177, 104, 103, 141, 253, 255, 50, 77, 101, 81, 18, 45, 96, 31, 222, 25, 107, 190, 70,
  86, 237, 240, 34, 72, 242, 20, 214, 244, 227, 149, 235, 97, 234, 57, 22, 60, 250, 82, 175, 208, 5, 127, 199, 111, 62,
  135, 248, 174, 169, 211, 58, 66, 154, 106, 195, 245, 171, 17, 187, 182, 179, 0, 243, 132, 56, 148, 75, 128, 133, 158,
  100, 130, 126, 91, 13, 153, 246, 216, 219, 119, 68, 223, 78, 83, 88, 201, 99, 122, 11, 92, 32, 136, 114, 52, 10, 138,
  30, 48, 183, 156, 35, 61, 26, 143, 74, 251, 94, 129, 162, 63, 152, 170, 7, 115, 167, 241, 206, 3, 150, 55, 59, 151,
  220, 90, 53, 23, 131, 125, 173, 15, 238, 79, 95, 89, 16, 105, 137, 225, 224, 217, 160, 37, 123, 118, 73, 2, 157, 46,
  116, 9, 145, 134, 228, 207, 212, 202, 215, 69, 229, 27, 188, 67, 124, 168, 252, 42, 4, 29, 108, 21, 247, 19, 205, 39,
  203, 233, 40, 186, 147, 198, 192, 155, 33, 164, 191, 98, 204, 165, 180, 117, 76, 140, 36, 210, 172, 41, 54, 159, 8,
  185, 232, 113, 196, 231, 47, 146, 120, 51, 65, 28, 144, 254, 221, 93, 189, 194, 139, 112, 43, 71, 109, 184, 209,
);

/** The checksum, the length, the ratios of the quartiles, and two bits for each bucket. */
export const tlshBytes = 35;
const buckets = 128;
const shortest = 50;
const longest = 4_224_281_216;

/** Pearson's hash of a salt and three bytes. `start` is the permutation of the salt. */
const mix = (start: number, first: number, second: number, third: number): number =>
  pearson[(pearson[(pearson[start ^ first] as number) ^ second] as number) ^ third] as number;

export const swapNibbles = (byte: number): number => ((byte << 4) | (byte >> 4)) & 0xff;

export class Tlsh {
  readonly #counts = new Uint32Array(256);
  /** The last four bytes, the newest lowest. */
  #window = 0;
  #checksum = 0;
  #length = 0;

  update(bytes: Uint8Array): this {
    const counts = this.#counts;
    let [window, checksum, at] = [this.#window, this.#checksum, 0];
    for (; at < bytes.length && this.#length + at < 4; at++) window = (window << 8) | (bytes[at] as number);
    for (; at < bytes.length; at++) {
      const byte = bytes[at] as number;
      const back1 = window & 0xff;
      const back2 = (window >> 8) & 0xff;
      const back3 = (window >> 16) & 0xff;
      const back4 = window >>> 24;
      // The salts are 0, and 2, 3, 5, 7, 11 and 13.
      checksum = mix(1, byte, back1, checksum);
      (counts[mix(49, byte, back1, back2)] as number)++;
      (counts[mix(12, byte, back1, back3)] as number)++;
      (counts[mix(178, byte, back2, back3)] as number)++;
      (counts[mix(166, byte, back2, back4)] as number)++;
      (counts[mix(84, byte, back1, back4)] as number)++;
      (counts[mix(230, byte, back3, back4)] as number)++;
      window = (window << 8) | byte;
    }
    this.#window = window;
    this.#checksum = checksum;
    this.#length += bytes.length;
    return this;
  }

  /** `T1` and 70 hex digits. Undefined for bytes that are too few, too many or too uniform to have one. */
  finish(): string | undefined {
    const counts = this.#counts.subarray(0, buckets);
    const sorted = counts.toSorted();
    const [first = 0, median = 0, third = 0] = [1, 2, 3].map((quarter) => sorted[(quarter * buckets) / 4 - 1]);
    if (this.#length < shortest || this.#length > longest || median === 0) return undefined;
    const digest = new Uint8Array(tlshBytes);
    // The reference computes in single precision, which shows in large files.
    const ratio = (quartile: number): number =>
      Math.floor(Math.fround(Math.fround((quartile * 100) >>> 0) / Math.fround(third))) % 16;
    digest.set([swapNibbles(this.#checksum), swapNibbles(lengthCode(this.#length)), 16 * ratio(first) + ratio(median)]);
    for (const [bucket, count] of counts.entries()) {
      const level = count > third ? 3 : count > median ? 2 : count > first ? 1 : 0;
      (digest[tlshBytes - 1 - (bucket >> 2)] as number) |= level << (2 * (bucket & 3));
    }
    return `T1${digest.toHex().toUpperCase()}`;
  }
}

export function lengthCode(length: number): number {
  const logarithm = Math.fround(Math.log(Math.fround(length)));
  if (length <= 656) return Math.floor(logarithm / 0.4054651);
  return Math.floor(length <= 3199 ? logarithm / 0.26236426 - 8.72777 : logarithm / 0.09531018 - 62.5472);
}

export function tlshOf(chunks: Iterable<Uint8Array>): string | undefined {
  const tlsh = new Tlsh();
  for (const chunk of chunks) tlsh.update(chunk);
  return tlsh.finish();
}

/** With or without its `T1`. Undefined if it is no digest. */
export function parseTlsh(text: string): Uint8Array | undefined {
  return /^(T1)?[0-9a-f]{70}$/i.test(text) ? Uint8Array.fromHex(text.slice(-2 * tlshBytes)) : undefined;
}
