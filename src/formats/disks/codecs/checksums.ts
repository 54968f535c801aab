const table = new Int32Array(1024);
for (let byte = 0; byte < 256; byte++) {
  let value = byte;
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? (value >>> 1) ^ 0x82f63b78 : value >>> 1;
  table[byte] = value;
}
const entry = (index: number): number => table[index] as number;
for (let index = 256; index < 1024; index++)
  table[index] = (entry(index - 256) >>> 8) ^ entry(entry(index - 256) & 255);

/** Without the final inversion, as ext4 chains it. */
export function crc32c(seed: number, bytes: Uint8Array, start = 0, end = bytes.length): number {
  let crc = seed | 0;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    crc =
      entry(768 + ((crc ^ (bytes[at] as number)) & 255)) ^
      entry(512 + (((crc >>> 8) ^ (bytes[at + 1] as number)) & 255)) ^
      entry(256 + (((crc >>> 16) ^ (bytes[at + 2] as number)) & 255)) ^
      entry((crc >>> 24) ^ (bytes[at + 3] as number));
  }
  for (; at < end; at++) crc = entry((crc ^ (bytes[at] as number)) & 255) ^ (crc >>> 8);
  return crc >>> 0;
}

const zeros = new Uint8Array(4);

/** For a record that holds its own CRC-32C, which counts as zeros. */
export function hasOwnCrc32c(record: Buffer, at: number): boolean {
  return ~crc32c(crc32c(crc32c(-1, record, 0, at), zeros), record, at + 4) >>> 0 === record.readUInt32LE(at);
}

export function endsInAdler32(record: Buffer): boolean {
  return record.length >= 4 && Bun.hash.adler32(record.subarray(0, -4)) === record.readUInt32LE(record.length - 4);
}
