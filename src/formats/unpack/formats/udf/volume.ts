// ECMA-167 as OSTA's UDF profiles it: from the anchor to the root folder.

import { hasMagic } from "../../bytes/fields.ts";
import type { Source } from "../../bytes/source.ts";
import { corrupt, truncated, unsupported } from "../../failures.ts";
import { type Address, addressAt, checkedDescriptor, type Partitions, tag } from "./descriptors.ts";
import { readFileEntry, sourceOf } from "./file-entry.ts";

const anchorBlock = 256;
const mostDescriptors = 256;

/** Whether the volume recognition sequence, which ISO 9660 shares, names UDF. */
export function hasUdf(image: Source): boolean {
  for (let sector = 16; sector < 64; sector++) {
    if (/^NSR0[23]$/.test(image.readUpTo(sector * 2048 + 1, 5).toString("latin1"))) return true;
  }
  return false;
}

export function readUdfVolume(image: Source): { partitions: Partitions; root: Address } {
  const blockSize = [2048, 512, 1024, 4096].find((size) => {
    const start = image.readUpTo(anchorBlock * size, 16);
    return start.length === 16 && start.readUInt16LE(0) === tag.anchor && start.readUInt32LE(12) === anchorBlock;
  });
  if (!blockSize) throw truncated("its UDF anchor is missing");
  const anchor = checkedDescriptor(image.read(anchorBlock * blockSize, blockSize), tag.anchor);

  const areas = new Map<number, Source>();
  let logical: Buffer | undefined;
  for (let index = 0; index < Math.min(anchor.readUInt32LE(16) / blockSize, mostDescriptors); index++) {
    const bytes = image.read((anchor.readUInt32LE(20) + index) * blockSize, blockSize);
    const id = bytes.readUInt16LE(0);
    if (id === tag.terminator || id === 0) break;
    checkedDescriptor(bytes, id);
    if (id === tag.logicalVolume) logical = bytes;
    // A partition may be announced larger than what was written of it.
    if (id === tag.partition) areas.set(bytes.readUInt16LE(22), image.slice(bytes.readUInt32LE(188) * blockSize));
  }
  if (logical?.readUInt32LE(212) !== blockSize) throw corrupt("it has no sound UDF volume descriptor");

  const partitions: Partitions = { blockSize, areas: [] };
  for (let left = Math.min(logical.readUInt32LE(268), 8), at = 440; left > 0; left--, at += logical.readUInt8(at + 1))
    partitions.areas.push(mapped(logical.subarray(at), areas, partitions, image));
  const { partition, block } = addressAt(logical, 248);
  const fileSet = partitions.areas[partition]?.read(block * blockSize, blockSize) ?? Buffer.alloc(16);
  return { partitions, root: addressAt(checkedDescriptor(fileSet, tag.fileSet), 400) };
}

/** The blocks that a partition map stands for. */
function mapped(map: Buffer, areas: Map<number, Source>, { blockSize }: Partitions, image: Source): Source {
  const area = areas.get(map.readUInt16LE(map[0] === 1 ? 4 : 38));
  if (!area) throw corrupt("a UDF partition is missing");
  if (map[0] === 1) return area;
  if (hasMagic(map, "*UDF Metadata Partition", 5)) {
    const physical = { blockSize, areas: [area] };
    return sourceOf(readFileEntry(physical, { partition: 0, block: map.readUInt32LE(40) }));
  }
  if (hasMagic(map, "*UDF Sparable Partition", 5)) {
    const table = image.read(map.readUInt32LE(48) * blockSize, Math.min(map.readUInt32LE(44), 2 ** 20));
    // Entries are sorted, and those in use come first.
    if (table.readUInt16LE(48) === 0 || table.readUInt32LE(56) >= 0xffff_fff0) return area;
  }
  throw unsupported("a UDF disc with virtual or remapped blocks");
}
