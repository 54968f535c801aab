import { inflateRawSync, inflateSync, zstdDecompressSync } from "node:zlib";
import { damaged } from "../failures.ts";

const decoders = { zlib: inflateSync, deflate: inflateRawSync, zstd: zstdFrame };

/** One block of an image, which must give between `least` and `most` bytes. */
export function inflated(codec: keyof typeof decoders, packed: Buffer, least: number, most: number): Buffer {
  let bytes: Buffer;
  try {
    bytes = decoders[codec](packed, { maxOutputLength: most, chunkSize: Math.max(most + 1, 64) });
  } catch {
    throw damaged("a compressed block cannot be decoded, or fails its checksum");
  }
  if (bytes.length < least) throw damaged("a compressed block is too short");
  return bytes;
}

/** qcow2 gives a frame's length only to the sector, and what follows may be the start of another. */
function zstdFrame(packed: Buffer, options: { maxOutputLength: number; chunkSize: number }): Buffer {
  const flags = packed.readUInt8(4);
  const isSingleSegment = (flags >> 5) & 1;
  const sizeLength = flags >> 6 ? 1 << (flags >> 6) : isSingleSegment;
  let at = 6 - isSingleSegment + ((1 << (flags & 3)) >> 1) + sizeLength;
  for (let header = 0; !(header & 1); at += 3 + (((header >> 1) & 3) === 1 ? 1 : header >> 3))
    header = packed.readUIntLE(at, 3);
  return zstdDecompressSync(packed.subarray(0, at + (flags & 4)), options);
}
