import type { Attributes, EntryKind } from "../../../../domain/index.ts";
import { readUint64 } from "../../bytes/fields.ts";
import { Source } from "../../bytes/source.ts";
import { corrupt, unsupported } from "../../failures.ts";
import { type Address, addressAt, areaAt, checkedDescriptor, type Partitions, tag } from "./descriptors.ts";

export interface FileEntry {
  kind: EntryKind;
  size: number;
  attributes: Attributes;
  /** They add up to `size`. */
  extents: Source[];
}

// 249 is a file to be played in real time, and 250 holds a metadata partition.
const kindsByType: Record<number, EntryKind> = { 4: "folder", 5: "file", 12: "symlink", 249: "file", 250: "file" };
const allocation = { short: 0, long: 1, inline: 3 };
const extentType = { recorded: 0, continued: 3 };
const plainStrategy = 4;
const mostExtents = 2 ** 18;
const noOwner = 0xffff_ffff;

export function readFileEntry(partitions: Partitions, address: Address): FileEntry {
  const block = areaAt(partitions, address, partitions.blockSize);
  const entry = checkedDescriptor(block.read(0, block.size), tag.fileEntry, tag.extendedFileEntry);
  if (entry.readUInt16LE(20) !== plainStrategy) throw unsupported("the UDF layout of write-once discs");
  const isExtended = entry.readUInt16LE(0) === tag.extendedFileEntry;
  const lengthsAt = isExtended ? 208 : 168;
  const start = lengthsAt + 8 + entry.readUInt32LE(lengthsAt);
  const descriptors = entry.subarray(start, start + entry.readUInt32LE(lengthsAt + 4));
  const size = readUint64(entry, 56);
  const type = entry.readUInt16LE(34) & 7;
  const extents =
    type === allocation.inline
      ? [Source.ofBuffer(descriptors).slice(0, size)]
      : extentsOf(partitions, address.partition, descriptors, type, size);
  return {
    kind: kindsByType[entry.readUInt8(27)] ?? "special",
    size,
    extents,
    attributes: attributesOf(entry, isExtended),
  };
}

export function sourceOf({ extents }: FileEntry): Source {
  return Source.joined(...extents);
}

function extentsOf(partitions: Partitions, partition: number, first: Buffer, type: number, size: number): Source[] {
  if (type !== allocation.short && type !== allocation.long) throw corrupt("a file's extents are of no known form");
  const width = type === allocation.short ? 8 : 16;
  const extents: Source[] = [];
  let descriptors = first;
  for (let left = size, at = 0, steps = 0; left > 0; steps++) {
    const field = at + width <= descriptors.length ? descriptors.readUInt32LE(at) : 0;
    const length = field % 2 ** 30;
    if (length === 0 || steps > mostExtents) throw corrupt("a file's extents do not add up to its size");
    const address = width === 8 ? { partition, block: descriptors.readUInt32LE(at + 4) } : addressAt(descriptors, at);
    at += width;
    if (field >>> 30 === extentType.continued) {
      const block = areaAt(partitions, address, partitions.blockSize);
      const more = checkedDescriptor(block.read(0, block.size), tag.moreExtents);
      [descriptors, at] = [more.subarray(24, 24 + more.readUInt32LE(20)), 0];
      continue;
    }
    const used = Math.min(length, left);
    // The other types are holes, which the format defines to read as zeros.
    const isRecorded = field >>> 30 === extentType.recorded;
    extents.push(isRecorded ? areaAt(partitions, address, used) : new Source(used, (_, count) => Buffer.alloc(count)));
    left -= used;
  }
  return extents;
}

function attributesOf(entry: Buffer, isExtended: boolean): Attributes {
  const owner = (at: number): number | undefined =>
    entry.readUInt32LE(at) === noOwner ? undefined : entry.readUInt32LE(at);
  // Five bits for each of others, group and owner, of which Unix has the lowest three.
  const rights = entry.readUInt32LE(44);
  const flags = entry.readUInt16LE(34);
  const special = (flags & 0x40 ? 0o4000 : 0) | (flags & 0x80 ? 0o2000 : 0) | (flags & 0x100 ? 0o1000 : 0);
  const mode = special | (rights & 0o7) | ((rights >> 2) & 0o70) | ((rights >> 4) & 0o700);
  return { mode, uid: owner(36), gid: owner(40), modified: timeOf(entry.subarray(isExtended ? 92 : 84)) };
}

function timeOf(stamp: Buffer): number | undefined {
  const minutesEast = (stamp.readUInt16LE(0) << 20) >> 20;
  const [month = 0, day, hour, minute = 0, second, hundredths = 0] = stamp.subarray(4, 10);
  if (month === 0 || Math.abs(minutesEast) > 1440) return undefined;
  return Date.UTC(stamp.readInt16LE(2), month - 1, day, hour, minute - minutesEast, second, 10 * hundredths);
}
