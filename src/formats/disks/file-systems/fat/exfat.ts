import type { FileAddress } from "../../../../runtime/files/index.ts";
import { type Bytes, cached, field, read, slice, u64 } from "../../bytes.ts";
import { writtenUpTo } from "../../extents.ts";
import { damaged } from "../../failures.ts";
import { attempt, type Child, type FileSystem, type Node, wideName } from "../file-system.ts";
import { type Clusters, chainOf, dosTime, serialAt, uncleanNote } from "./clusters.ts";

const entryType = { end: 0, label: 0x83, file: 0x85, stream: 0xc0, name: 0xc1 };
const largestFolder = 2 ** 28;

export function openExfat(volume: Bytes): FileSystem {
  const boot = read(volume, 0, 512);
  const sectorSize = 2 ** boot.readUInt8(108);
  const size = sectorSize * 2 ** boot.readUInt8(109);
  if (sectorSize < 512 || sectorSize > 4096 || size > 2 ** 25) throw damaged("its boot sector is impossible");
  verifyBootRegion(read(volume, 0, 12 * sectorSize), sectorSize);
  const state = boot.readUInt16LE(106);
  const tableSize = boot.readUInt32LE(84) * sectorSize;
  const table = cached(slice(volume, boot.readUInt32LE(80) * sectorSize + (state & 1) * tableSize, tableSize));
  function next(cluster: number): number | undefined {
    const value = read(table, cluster * 4, 4).readUInt32LE(0);
    return value >= 0xfffffff8 ? undefined : value;
  }
  const clusters: Clusters = {
    volume,
    size,
    count: boot.readUInt32LE(92),
    start: boot.readUInt32LE(88) * sectorSize,
    next,
  };

  function open({ id, size: length, written = length, isContiguous }: FileAddress): Bytes {
    if (length === undefined) return chainOf(clusters, id, undefined, largestFolder);
    if (length > volume.size) throw damaged("a file is larger than its volume");
    if (!isContiguous || length === 0) return writtenUpTo(chainOf(clusters, id, length), written ?? length);
    if (id < 2 || id - 2 + length / size > clusters.count) throw damaged("its clusters lie outside the volume");
    return writtenUpTo(slice(volume, clusters.start + (id - 2) * size, length), written ?? length);
  }
  const root = { id: boot.readUInt32LE(96) };
  return {
    type: "exFAT",
    uuid: serialAt(boot, 100),
    label: labelIn(read(open(root), 0, 512)),
    notes: state & 2 ? [uncleanNote] : [],
    root,
    list: (folder) => entriesOf(cached(open(folder))),
    open,
    linkTarget: () => undefined,
  };
}

function verifyBootRegion(region: Buffer, sectorSize: number): void {
  let sum = 0;
  for (let at = 0; at < 11 * sectorSize; at++)
    if (at !== 106 && at !== 107 && at !== 112) sum = (((sum << 31) | (sum >>> 1)) + region.readUInt8(at)) >>> 0;
  if (sum !== region.readUInt32LE(11 * sectorSize)) throw damaged("its boot sector fails its checksum");
}

function labelIn(root: Buffer): string {
  for (let at = 0; at < root.length; at += 32)
    if (root[at] === entryType.label)
      return wideName(root.subarray(at + 2, at + 2 + Math.min(root.readUInt8(at + 1), 11) * 2));
  return "";
}

function* entriesOf(folder: Bytes): Generator<Child> {
  for (let at = 0; at < Math.min(folder.size, largestFolder); at += 32) {
    const entry = read(folder, at, 32);
    if (entry[0] === entryType.end) return;
    if (entry[0] === entryType.file)
      yield* attempt(undefined, () => [nodeOf(read(folder, at, 32 + entry.readUInt8(1) * 32))]);
  }
}

function nodeOf(set: Buffer): Node {
  const sum = set.reduce(
    (all, byte, at) => (at === 2 || at === 3 ? all : (((all & 1) << 15) + (all >> 1) + byte) & 0xffff),
    0,
  );
  if (sum !== set.readUInt16LE(2) || set[32] !== entryType.stream)
    throw damaged("an entry of the folder fails its checksum");
  const parts: Buffer[] = [];
  for (let at = 64; set[at] === entryType.name; at += 32) parts.push(set.subarray(at + 2, at + 32));
  const isFolder = set.readUInt16LE(4) & 0x10;
  const size = u64(set, 56);
  function timeAt(at: number, zone: number, hundredths = 0): number | undefined {
    const local = dosTime(set.readUInt16LE(at + 2), set.readUInt16LE(at));
    const quarterHours = zone & 0x80 ? (zone << 25) >> 25 : 0;
    return local && local + hundredths * 10 - quarterHours * 900_000;
  }
  return {
    name: wideName(field(Buffer.concat(parts), 0, set.readUInt8(35) * 2)),
    kind: isFolder ? "folder" : "file",
    size: isFolder ? 0 : size,
    address: {
      id: set.readUInt32LE(52),
      size,
      written: isFolder ? size : u64(set, 40),
      isContiguous: (set.readUInt8(33) & 2) !== 0,
    },
    modified: timeAt(12, set.readUInt8(23), set.readUInt8(21)),
    accessed: timeAt(16, set.readUInt8(24)),
  };
}
