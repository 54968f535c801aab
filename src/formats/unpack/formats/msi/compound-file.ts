import { readUint64 } from "../../bytes/fields.ts";
import { Source } from "../../bytes/source.ts";
import { corrupt } from "../../failures.ts";

const endOfChain = 0xffff_fffe;
const freeSector = 0xffff_ffff;
const noEntry = 0xffff_ffff;
const entrySize = 128;
const streamType = 2;
const miniSectorSize = 64;
const smallestRegularStream = 4096;

/** A stream, or a storage that holds others. */
export interface CompoundEntry {
  name: string;
  isStream: boolean;
  /** As it stands in the directory. */
  record: Buffer;
  /** Read when they are first asked for. */
  readonly children: CompoundEntry[];
  open(): Source;
}

/** The streams at the top level of an OLE compound file, by name. Each is located when it is asked for. */
export function rootStreams(source: Source): Map<string, () => Source> {
  const streams = rootStorage(source).children.filter(({ isStream }) => isStream);
  return new Map(streams.map(({ name, open }) => [name, open]));
}

/** `tail` is what follows the last sector that is in use. */
export function rootStorage(source: Source): CompoundEntry & { tail(): Source } {
  const header = source.read(0, 512);
  const shift = header.readUInt16LE(30);
  if (shift !== 9 && shift !== 12) throw corrupt("the compound file's header is damaged");
  const sectorSize = 2 ** shift;
  const area = source.slice(sectorSize);
  const table = scattered(area, sectorSize, tableSectors(header, area, sectorSize)).buffered();
  const regular = (first: number, size = Number.POSITIVE_INFINITY): Source =>
    scattered(area, sectorSize, chain(table, first, area.size / sectorSize, size / sectorSize));

  const directory = regular(header.readUInt32LE(48));
  const root = directory.read(0, entrySize);
  const miniArea = regular(root.readUInt32LE(116));
  const miniTable = regular(header.readUInt32LE(60)).buffered();
  const open = (entry: Buffer): Source => {
    const first = entry.readUInt32LE(116);
    // Version 3 leaves the upper half of the size undefined.
    const size = shift === 9 ? entry.readUInt32LE(120) : readUint64(entry, 120);
    if (size === 0) return Source.ofBuffer(Buffer.alloc(0));
    if (size >= smallestRegularStream) return regular(first, size).slice(0, size);
    const sectors = chain(miniTable, first, miniArea.size / miniSectorSize, size / miniSectorSize);
    return scattered(miniArea, miniSectorSize, sectors).slice(0, size);
  };

  // Each entry is visited once, so a loop among siblings or storages ends.
  const visited = new Set([noEntry, 0]);
  function childrenOf(storage: Buffer): CompoundEntry[] {
    const children: CompoundEntry[] = [];
    const siblings = [storage.readUInt32LE(76)];
    for (const index of siblings) {
      if (visited.has(index)) continue;
      visited.add(index);
      const record = directory.read(index * entrySize, entrySize);
      siblings.push(record.readUInt32LE(68), record.readUInt32LE(72));
      children.push(entryOf(record));
    }
    return children;
  }
  function entryOf(record: Buffer): CompoundEntry {
    let children: CompoundEntry[] | undefined;
    return {
      name: record.toString("utf16le", 0, Math.min(record.readUInt16LE(64), 64) - 2),
      isStream: record[66] === streamType,
      record,
      get children() {
        children ??= childrenOf(record);
        return children;
      },
      open: () => open(record),
    };
  }
  function tail(): Source {
    let used = 0;
    for (let sector = 0; 4 * sector < table.size && sector * sectorSize < area.size; sector++)
      if (table.read(4 * sector, 4).readUInt32LE() !== freeSector) used = sector + 1;
    return area.slice(Math.min(area.size, used * sectorSize));
  }
  return Object.assign(entryOf(root), { tail });
}

/** The sectors of the allocation table: 109 are listed in the header, the others in a chain of their own. */
function tableSectors(header: Buffer, area: Source, sectorSize: number): number[] {
  const count = header.readUInt32LE(44);
  if (count * sectorSize > area.size) throw corrupt("the compound file's allocation table is larger than the file");
  const sectors: number[] = [];
  let list = header.subarray(76);
  let next = header.readUInt32LE(68);
  for (;;) {
    for (let at = 0; at < list.length && sectors.length < count; at += 4) sectors.push(list.readUInt32LE(at));
    if (sectors.length === count) return sectors;
    const sector = area.read(next * sectorSize, sectorSize);
    list = sector.subarray(0, -4);
    next = sector.readUInt32LE(list.length);
  }
}

/** It stops at `wanted` sectors, so that many small streams cannot each cost a walk through the whole file. */
function chain(table: Source, first: number, most: number, wanted: number): number[] {
  const sectors: number[] = [];
  for (let sector = first; sector < endOfChain; sector = table.read(4 * sector, 4).readUInt32LE()) {
    if (sectors.push(sector) > Math.ceil(most)) throw corrupt("a chain of sectors runs in a circle");
    if (sectors.length >= wanted) break;
  }
  return sectors;
}

function scattered(area: Source, sectorSize: number, sectors: number[]): Source {
  return new Source(sectors.length * sectorSize, (position, length) => {
    const pieces: Buffer[] = [];
    for (let at = position, end = position + length; at < end; ) {
      const index = Math.floor(at / sectorSize);
      const first = sectors[index] as number;
      // Neighbouring sectors are read at once.
      let run = 1;
      while ((index + run) * sectorSize < end && sectors[index + run] === first + run) run++;
      const count = Math.min(end, (index + run) * sectorSize) - at;
      pieces.push(area.read(first * sectorSize + (at % sectorSize), count));
      at += count;
    }
    return Buffer.concat(pieces);
  });
}
