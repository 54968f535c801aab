import { createHash } from "node:crypto";
import { hasMagic } from "../unpack/bytes/fields.ts";
import type { Source } from "../unpack/bytes/source.ts";
import { Malformed } from "./der.ts";
import { feed, type Signable, soleValue, tableBytes, uncovered } from "./signable.ts";

const hasReserve = 4;
const signedHeaderSize = 60;
/** The sizes of the three reserved areas, and how the header's own begins. No signature covers these. */
const signatureReserve = "\x14\0\0\0\0\0\x10\0";

/** A signed cabinet has 20 reserved bytes in its header, which point to the signature at its end. */
export function signableCab(source: Source): Signable | undefined {
  const header = source.readUpTo(0, signedHeaderSize);
  if (!hasMagic(header, "MSCF")) return undefined;
  const isReserved = header.length === signedHeaderSize && header.readUInt16LE(30) & hasReserve;
  if (!isReserved || !hasMagic(header, signatureReserve, 36) || header.readUInt32LE(48) === 0) {
    return {
      signatures: () => [],
      digest: (hash) => feed(createHash(hash), source, [0, 4], [8, source.size]).digest(),
    };
  }
  const [start, size] = [header.readUInt32LE(44), header.readUInt32LE(48)];
  return {
    signatures() {
      if (start < signedHeaderSize || start + size > source.size)
        throw new Malformed("the signature is cut off or was stripped");
      if (start + size < source.size) throw uncovered(source.size - start - size);
      return [soleValue(tableBytes(source.slice(start, size)))];
    },
    digest: (hash) => feed(createHash(hash), source, [0, 4], [8, 34], [56, start]).digest(),
  };
}
