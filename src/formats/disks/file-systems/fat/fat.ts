import { type Bytes, cached, read, slice, untilNul } from "../../bytes.ts";
import { damaged } from "../../failures.ts";
import { type FileSystem, type Node, nameAt, wideName } from "../file-system.ts";
import { type Clusters, chainOf, dosTime, serialAt, uncleanNote } from "./clusters.ts";

const flag = { label: 8, folder: 0x10, longName: 0x0f };
const deleted = 0xe5;
const largestFolder = 65536 * 32;
/** Stands for the root of FAT12 and FAT16, which is in no cluster. */
const fixedRoot = -1;

export function openFat(volume: Bytes): FileSystem {
  const boot = read(volume, 0, 512);
  const sectorSize = boot.readUInt16LE(11);
  const isWide = boot.readUInt16LE(22) === 0;
  const tableSize = (isWide ? boot.readUInt32LE(36) : boot.readUInt16LE(22)) * sectorSize;
  const tablesAt = boot.readUInt16LE(14) * sectorSize;
  const rootAt = tablesAt + boot.readUInt8(16) * tableSize;
  const rootSize = boot.readUInt16LE(17) * 32;
  const start = rootAt + Math.ceil(rootSize / sectorSize) * sectorSize;
  const size = boot.readUInt8(13) * sectorSize;
  const count = Math.floor(((boot.readUInt16LE(19) || boot.readUInt32LE(32)) * sectorSize - start) / size);
  if (count < 1) throw damaged("its boot sector is impossible");
  const bits = isWide ? 32 : count < 4085 ? 12 : 16;
  const activeTable = isWide && boot.readUInt8(40) & 0x80 ? boot.readUInt8(40) & 15 : 0;
  const table = cached(slice(volume, tablesAt + activeTable * tableSize, tableSize));
  const mask = 2 ** Math.min(bits, 28) - 1;
  const entry = Buffer.alloc(isWide ? 4 : 2);
  function next(cluster: number): number | undefined {
    table.readInto(entry, Math.floor((cluster * bits) / 8));
    const value = (entry.readUIntLE(0, entry.length) >>> (bits === 12 ? (cluster & 1) * 4 : 0)) & mask;
    return value >= mask - 7 ? undefined : value;
  }
  const clusters: Clusters = { volume, size, count, start, next };
  const extended = isWide ? 64 : 36;
  return {
    type: `FAT${bits}`,
    uuid: serialAt(boot, extended + 3),
    label: boot.toString("latin1", extended + 7, extended + 18).trimEnd(),
    notes: boot.readUInt8(extended + 1) & 1 ? [uncleanNote] : [],
    root: { id: isWide ? boot.readUInt32LE(44) : fixedRoot },
    list: ({ id }) =>
      entriesOf(
        id === fixedRoot ? slice(volume, rootAt, rootSize) : chainOf(clusters, id, undefined, largestFolder),
        isWide,
      ),
    open: ({ id, size = 0 }) => chainOf(clusters, id, size),
    linkTarget: () => undefined,
  };
}

function* entriesOf(content: Bytes, isWide: boolean): Generator<Node> {
  const folder = cached(content);
  let long: { parts: Buffer[]; checksum: number; order: number } | undefined;
  for (let at = 0; at < folder.size; at += 32) {
    const entry = read(folder, at, 32);
    const first = entry.readUInt8(0);
    const flags = entry.readUInt8(11);
    if (first === 0) return;
    if (first !== deleted && (flags & 0x3f) === flag.longName) {
      if (first & 0x40) long = { parts: [], checksum: entry.readUInt8(13), order: (first & 0x3f) + 1 };
      if (long && --long.order === (first & 0x3f) && long.checksum === entry[13])
        long.parts.unshift(entry.subarray(1, 11), entry.subarray(14, 26), entry.subarray(28));
      else long = undefined;
      continue;
    }
    const checksum = entry.subarray(0, 11).reduce((sum, byte) => (((sum & 1) << 7) + (sum >> 1) + byte) & 255, 0);
    const longName = long?.order === 1 && long.checksum === checksum && untilNul(wideName(Buffer.concat(long.parts)));
    long = undefined;
    const name = longName || shortName(entry);
    if (first === deleted || flags & flag.label || (!longName && (name === "." || name === ".."))) continue;
    const size = flags & flag.folder ? 0 : entry.readUInt32LE(28);
    yield {
      name,
      kind: flags & flag.folder ? "folder" : "file",
      size,
      address: { id: entry.readUInt16LE(26) + (isWide ? entry.readUInt16LE(20) * 65536 : 0), size },
      modified: dosTime(entry.readUInt16LE(24), entry.readUInt16LE(22)),
      accessed: dosTime(entry.readUInt16LE(18), 0),
    };
  }
}

/** The volume does not say what its code page is, so bytes beyond ASCII stay escaped. */
function shortName(entry: Buffer): string {
  const bytes = Buffer.from(entry.subarray(0, 11));
  if (bytes[0] === 5) bytes[0] = deleted;
  const part = (at: number, length: number, lowerBit: number): string => {
    const text = nameAt(bytes, at, length).trimEnd();
    return entry.readUInt8(12) & lowerBit ? text.toLowerCase() : text;
  };
  const extension = part(8, 3, 0x10);
  return part(0, 8, 8) + (extension && `.${extension}`);
}
