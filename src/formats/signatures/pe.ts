import { createHash } from "node:crypto";
import { hasMagic } from "../unpack/bytes/fields.ts";
import type { Source } from "../unpack/bytes/source.ts";
import { type Der, Malformed } from "./der.ts";
import {
  aligned,
  assertPadding,
  feed,
  mostSignatures,
  type Signable,
  soleValue,
  tableBytes,
  uncovered,
} from "./signable.ts";

const certificateDirectory = 4;
const entryHeader = 8;
const pkcs7Entry = 2;

/** A signature covers all but the checksum, the certificate table, and the directory entry that points to that. */
export function signablePe(source: Source): Signable | undefined {
  const start = source.readUpTo(0, 64);
  if (start.length < 64 || !hasMagic(start, "MZ")) return undefined;
  const header = start.readUInt32LE(60);
  if (!hasMagic(source.readUpTo(header, 4), "PE\0\0")) return undefined;
  const optional = header + 24;
  const checksum = optional + 64;
  const directories = optional + (source.read(optional, 2).readUInt16LE() === 0x20b ? 112 : 96);
  if (source.read(directories - 4, 4).readUInt32LE() <= certificateDirectory) return undefined;
  const pointer = directories + 8 * certificateDirectory;
  const entry = source.read(pointer, 8);
  const size = entry.readUInt32LE(4);
  const table = size === 0 ? source.size : entry.readUInt32LE(0);

  return {
    signatures() {
      if (size === 0) return [];
      if (table < pointer + 8) throw new Malformed("the signature table lies inside the headers");
      if (table + size > source.size) throw new Malformed("the signature table is cut off or was stripped");
      if (table + size < source.size) throw uncovered(source.size - table - size);
      return entriesOf(tableBytes(source.slice(table, size)));
    },
    digest(hash) {
      const fed = feed(createHash(hash), source, [0, checksum], [checksum + 4, pointer], [pointer + 8, table]);
      // Signing pads a file first. So it has the same digest before and after.
      return fed.update(Buffer.alloc(size === 0 ? aligned(table) - table : 0)).digest();
    },
  };
}

function entriesOf(table: Buffer): Der[] {
  const signatures: Der[] = [];
  let rest = table;
  do {
    const length = rest.length < entryHeader ? 0 : rest.readUInt32LE(0);
    if (length <= entryHeader || length > rest.length || rest.readUInt16LE(6) !== pkcs7Entry)
      throw new Malformed("the signature table has an entry that is no signature");
    signatures.push(soleValue(rest.subarray(entryHeader, length)));
    assertPadding(rest.subarray(length, aligned(length)));
    rest = rest.subarray(aligned(length));
  } while (signatures.length <= mostSignatures && rest.some((byte) => byte !== 0));
  return signatures;
}
