import { hasMagic } from "../bytes/fields.ts";
import type { Codec, RareCodec } from "../kinds/kind.ts";

export function codecOf(head: Buffer): Codec | undefined {
  if (hasMagic(head, "\x1f\x8b\x08") && (head[3] ?? 0) < 0x20) return "gzip";
  if (hasMagic(head, "\xfd7zXZ\0")) return "xz";
  if (hasMagic(head, "\x28\xb5\x2f\xfd")) return "zstd";
  // "BZh" is also text, so the magic of the first block, or of the end of an empty stream, must follow.
  if (hasMagic(head, "BZh") && (hasMagic(head, "1AY&SY", 4) || hasMagic(head, "\x17\x72\x45\x38\x50\x90", 4))) {
    return "bzip2";
  }
  return startsWithSkippableFrame(head) ? "zstd" : undefined;
}

export function compressionOf(head: Buffer): Codec | RareCodec | undefined {
  if (hasMagic(head, "\x02\x21\x4c\x18")) return "lz4-legacy";
  return startsLikeLzma(head) ? "lzma" : codecOf(head);
}

/** It has no magic: the usual properties, a dictionary of a usual size, a size that is unknown or sane, and a zero. */
function startsLikeLzma(head: Buffer): boolean {
  if (head.length < 18 || !hasMagic(head, "\x5d\0\0") || head[13] !== 0) return false;
  const isSized = head.readUInt32LE(9) < 256 && head.readUInt32LE(5) > 0;
  return Number.isInteger(Math.log2(head.readUInt32LE(1))) && (isSized || head.readBigInt64LE(5) === -1n);
}

/** pzstd starts so. LZ4 has the same frame, hence the look at the next one. */
function startsWithSkippableFrame(head: Buffer): boolean {
  if (head.length < 12 || head.readUInt32LE(0) >>> 4 !== 0x184d2a5) return false;
  return hasMagic(head, "\x28\xb5\x2f\xfd", 8 + head.readUInt32LE(4));
}
