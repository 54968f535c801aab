/** A little-endian 64-bit count. It is inexact past 2^53, where every range check fails anyway. */
export function readUint64(bytes: Buffer, at: number): number {
  return Number(bytes.readBigUInt64LE(at));
}

export function beforeNul(bytes: Buffer): Buffer {
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}

/** Whether the bytes at `at` are `magic`, written with one character for each byte. */
export function hasMagic(bytes: Uint8Array, magic: string, at = 0): boolean {
  for (let index = 0; index < magic.length; index++) {
    if (bytes[at + index] !== magic.charCodeAt(index)) return false;
  }
  return true;
}

export function paddingTo(alignment: number, size: number): number {
  return (alignment - (size % alignment)) % alignment;
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

export function withoutLeadingDot(path: string): string {
  return path.startsWith("./") ? path.replace(/^(\.\/+)+/, "") : path;
}

/** A name as a tree gives it: without the "./" in front and the "/" behind that some writers add. */
export function entryPath(name: string): string {
  const path = withoutLeadingDot(name);
  return path.endsWith("/") ? path.slice(0, -1) : path;
}
