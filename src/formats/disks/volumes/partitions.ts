import { type Bytes, guidAt, hasText, read, readUpTo, u64, untilNul } from "../bytes.ts";
import { damaged, faultOf } from "../failures.ts";

export interface Partition {
  /** As Linux numbers it. */
  number: number;
  start: number;
  size: number;
  partUuid: string;
  partLabel?: string;
  /** Its type says that it holds no file system. */
  isReserved?: boolean;
}

const extendedTypes = [0x05, 0x0f, 0x85];
const mostPartitions = 256;
const reservedTypes = [
  "21686148-6449-6e6f-744e-656564454649", // BIOS boot
  "e3c9e316-0b5c-4db8-817d-f92df00215ae", // Microsoft reserved
  "0657fd6d-a4ab-43c4-84e5-0933c84b4f4f", // swap
];

/** Those that were found before any damage are given, and the damage goes to `onFault`. */
export function partitionsOf(disk: Bytes, onFault: (error: Error) => void): Partition[] {
  const found: Partition[] = [];
  try {
    const boot = read(disk, 0, 512);
    const slots = hasText(boot, "\x55\xaa", 510) ? slotsOf(boot) : [];
    const isGpt = slots.some(({ type }) => type === 0xee) || slots.every(({ type }) => type === 0);
    for (const partition of isGpt ? gptPartitions(disk, onFault) : mbrPartitions(disk, boot)) found.push(partition);
  } catch (error) {
    onFault(faultOf(error));
  }
  return found;
}

function slotsOf(sector: Buffer): { type: number; start: number; size: number }[] {
  return [446, 462, 478, 494].map((at) => ({
    type: sector.readUInt32LE(at + 12) && sector.readUInt8(at + 4),
    start: sector.readUInt32LE(at + 8) * 512,
    size: sector.readUInt32LE(at + 12) * 512,
  }));
}

function* mbrPartitions(disk: Bytes, boot: Buffer): Generator<Partition> {
  const signature = boot.readUInt32LE(440).toString(16).padStart(8, "0");
  const partition = (number: number, type: number, start: number, size: number): Partition => {
    const partUuid = `${signature}-${number.toString(16).padStart(2, "0")}`;
    return { number, start, size, partUuid, isReserved: type === 0x82 };
  };
  const slots = slotsOf(boot);
  for (const [index, { type, start, size }] of slots.entries())
    if (type && !extendedTypes.includes(type)) yield partition(index + 1, type, start, size);
  const seen = new Set([0]);
  let number = 5;
  for (const extended of slots.filter(({ type }) => extendedTypes.includes(type))) {
    for (let at: number | undefined = extended.start; at !== undefined; ) {
      if (seen.has(at) || seen.add(at).size > mostPartitions) throw damaged("its extended partitions loop");
      const sector = read(disk, at, 512);
      if (!hasText(sector, "\x55\xaa", 510)) throw damaged("an extended partition has no table");
      const inner = slotsOf(sector);
      for (const { type, start, size } of inner)
        if (type && !extendedTypes.includes(type)) yield partition(number++, type, at + start, size);
      const link = inner.find(({ type }) => extendedTypes.includes(type));
      at = link && extended.start + link.start;
    }
  }
}

function* gptPartitions(disk: Bytes, onFault: (error: Error) => void): Generator<Partition> {
  const tableAt = (isBackup: boolean): ReturnType<typeof gptTable> =>
    gptTable(disk, isBackup ? disk.size - 512 : 512, 512) ?? gptTable(disk, isBackup ? disk.size - 4096 : 4096, 4096);
  const primary = tableAt(false);
  const table = primary ?? tableAt(true);
  if (!table) throw damaged("no partition table passes its checksum");
  if (!primary) onFault(damaged("its GPT fails its checksum, so the backup was used"));
  const { entries, entrySize, sectorSize } = table;
  for (let at = 0, count = 0; at < entries.length; at += entrySize) {
    if (!entries.subarray(at, at + 16).some(Boolean)) continue;
    if (++count > mostPartitions) throw damaged("it has too many partitions");
    yield {
      number: at / entrySize + 1,
      start: u64(entries, at + 32) * sectorSize,
      size: Math.max(0, u64(entries, at + 40) - u64(entries, at + 32) + 1) * sectorSize,
      partUuid: guidAt(entries, at + 16),
      partLabel: untilNul(entries.toString("utf16le", at + 56, at + 128)),
      isReserved: reservedTypes.includes(guidAt(entries, at)),
    };
  }
}

function gptTable(
  disk: Bytes,
  at: number,
  sectorSize: number,
): { entries: Buffer; entrySize: number; sectorSize: number } | undefined {
  const header = readUpTo(disk, Math.max(at, 0), 512);
  if (header.length < 512 || !hasText(header, "EFI PART")) return undefined;
  const blanked = Buffer.from(header.subarray(0, Math.max(92, header.readUInt32LE(12)))).fill(0, 16, 20);
  const entrySize = header.readUInt32LE(84);
  if (Bun.hash.crc32(blanked) !== header.readUInt32LE(16) || entrySize < 128) return undefined;
  const entries = readUpTo(disk, u64(header, 72) * sectorSize, header.readUInt32LE(80) * entrySize);
  return Bun.hash.crc32(entries) === header.readUInt32LE(88) ? { entries, entrySize, sectorSize } : undefined;
}
