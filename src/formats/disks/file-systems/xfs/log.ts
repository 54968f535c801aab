import { read, slice, u64be } from "../../bytes.ts";
import type { Xfs } from "./inode.ts";

const recordMagic = 0xfeedbabe;
const unmountFlag = 0x20;
/** A record has at most 256 KiB, and its headers. */
const longestRecord = 520;

/** Whether the log ends with the record of an unmount. XFS has no other mark of that. */
export function hasCleanLog(xfs: Xfs): boolean {
  const start = u64be(xfs.superblock, 48);
  const log = slice(xfs.volume, xfs.positionOf(start), xfs.superblock.readUInt32BE(96) * xfs.blockSize);
  const sectors = log.size / 512;
  if (start === 0 || sectors === 0) return false;
  const sectorAt = (index: number): Buffer => read(log, ((index + sectors) % sectors) * 512, 512);
  const cycleOf = (sector: Buffer): number => sector.readUInt32BE(sector.readUInt32BE(0) === recordMagic ? 4 : 0);
  // The log is a ring, and each sector has the number of the round that wrote it.
  const newest = cycleOf(sectorAt(0));
  let head = 1;
  for (let high = sectors; head < high; ) {
    const middle = Math.floor((head + high) / 2);
    if (cycleOf(sectorAt(middle)) === newest) head = middle + 1;
    else high = middle;
  }
  for (let at = head - 1; at >= head - Math.min(longestRecord, sectors); at--) {
    const header = sectorAt(at);
    if (header.readUInt32BE(0) !== recordMagic) continue;
    const headerSectors = Math.max(1, Math.ceil(header.readUInt32BE(320) / 32768));
    return header.readUInt32BE(40) === 1 && (sectorAt(at + headerSectors).readUInt8(9) & unmountFlag) !== 0;
  }
  return newest === 0;
}
