import { type Bytes, inUnits, read, remembering, slice, u64 } from "../../bytes.ts";
import { decodeLznt1 } from "../../codecs/lznt1.ts";
import { type Extents, writtenUpTo } from "../../extents.ts";
import { damaged, encrypted, unsupported } from "../../failures.ts";
import { type Attribute, isResident, type Mft, sizeOf } from "./records.ts";

const flag = { compression: 0xff, encrypted: 0x4000 };

/** The content of a data attribute. */
export function streamOf(mft: Mft, attribute: Attribute): Bytes {
  const [header] = attribute.pieces;
  const flags = header.readUInt16LE(12);
  if (flags & flag.encrypted) throw encrypted("it (by EFS)");
  if (isResident(attribute)) return mft.bytesOf(attribute);
  const size = sizeOf(attribute);
  const written = u64(header, 56);
  const clusters = mft.clustersOf(attribute).plausibleIn(mft.volume);
  if (size > clusters.size || written > size) throw damaged("it is larger than its clusters");
  if (!(flags & flag.compression)) return writtenUpTo(slice(clusters, 0, size), written);
  const unitSize = mft.clusterSize * 2 ** header.readUInt8(34);
  if ((flags & flag.compression) !== 1 || unitSize < 8192 || unitSize > 65536)
    throw unsupported("this NTFS compression");
  return writtenUpTo(decompressed(clusters, unitSize, size, written), written);
}

/** A unit that takes all its clusters is plain, and one that takes none is zeros. */
function decompressed(clusters: Extents, unitSize: number, size: number, written: number): Bytes {
  const unitAt = remembering(2, (unit) => {
    const start = unit * unitSize;
    const stored = clusters.storedIn(start, unitSize);
    if (stored === Math.min(unitSize, clusters.size - start)) return read(clusters, start, stored);
    const output = Buffer.alloc(unitSize);
    if (stored > 0 && decodeLznt1(read(clusters, start, stored), output) < Math.min(unitSize, written - start))
      throw damaged("a compressed unit ends early");
    return output;
  });
  return inUnits(size, unitSize, (into, unit, within) => into.set(unitAt(unit).subarray(within, within + into.length)));
}
