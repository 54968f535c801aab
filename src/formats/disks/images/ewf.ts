import { type Bytes, inUnits, read, remembering, u64 } from "../bytes.ts";
import { endsInAdler32 } from "../codecs/checksums.ts";
import { inflated } from "../codecs/inflate.ts";
import { cutShort, damaged } from "../failures.ts";
import { type ChunkTable, readSegments } from "./ewf-sections.ts";
import type { Image, ImageFile } from "./image.ts";

const compressedBit = 2 ** 31;

/** Expert Witness (E01). Each chunk is checked when it is read. */
export function openEwf(first: ImageFile): Image {
  const { volume, tables, unreadSectors, stored, faults } = readSegments(first);
  if (!volume) throw damaged("its E01 volume section cannot be read");
  const sectorSize = volume.readUInt32LE(12);
  const chunkSize = volume.readUInt32LE(8) * sectorSize;
  const size = (volume.length > 100 ? u64(volume, 16) : volume.readUInt32LE(16)) * sectorSize;
  if (chunkSize > 2 ** 24) throw damaged("its chunk size is impossible");
  const entriesOf = remembering(32, (index) => soundEntries(tables[index] as ChunkTable));

  const chunkAt = remembering(Math.ceil(2 ** 22 / chunkSize), (chunk) => {
    const index = tableOf(tables, chunk);
    const table = tables[index];
    if (!table) throw cutShort();
    const entries = entriesOf(index);
    const at = (chunk - table.first) * 4;
    const entry = entries.readUInt32LE(at);
    const start = table.base + (entry % compressedBit);
    const isLast = at + 4 === entries.length;
    const end = isLast ? table.dataEnd : table.base + (entries.readUInt32LE(at + 4) % compressedBit);
    const length = Math.min(chunkSize, size - chunk * chunkSize);
    const bytes = read(table.segment, start, Math.min(end - start, 2 * chunkSize + 1024));
    if (entry >= compressedBit) return inflated("zlib", bytes, length, chunkSize);
    if (bytes.length < length + 4 || !endsInAdler32(bytes)) throw damaged("an E01 chunk fails its checksum");
    return bytes;
  });
  const chunks = inUnits(size, chunkSize, (into, chunk, within) =>
    into.set(chunkAt(chunk).subarray(within, within + into.length)),
  );
  const disk: Bytes = {
    size,
    readInto(into, position) {
      // The image has zeros there, which were never on the disk.
      for (const [sector, count] of unreadSectors) {
        if (sector * sectorSize < position + into.length && (sector + count) * sectorSize > position)
          throw damaged("these sectors could not be read when the image was made");
      }
      chunks.readInto(into, position);
    },
  };
  const notes = stored.md5 || stored.sha1 ? [] : ["it has no stored hash to verify"];
  if (unreadSectors.length > 0) notes.push("some sectors could not be read when it was made");
  return { disk, stored: stored.md5 || stored.sha1 ? { ...stored, of: chunks } : undefined, faults, notes };
}

function tableOf(tables: ChunkTable[], chunk: number): number {
  let low = 0;
  for (let high = tables.length; low < high; ) {
    const middle = (low + high) >> 1;
    const { first, count } = tables[middle] as ChunkTable;
    if (first + count <= chunk) low = middle + 1;
    else high = middle;
  }
  return low;
}

function soundEntries({ segment, copies, count, hasChecksum }: ChunkTable): Buffer {
  for (const at of copies) {
    const entries = read(segment, at, count * 4 + (hasChecksum ? 4 : 0));
    if (!hasChecksum || endsInAdler32(entries)) return entries.subarray(0, count * 4);
  }
  throw damaged("an E01 chunk table fails its checksum");
}
