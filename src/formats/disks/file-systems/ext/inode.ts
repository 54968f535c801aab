import { field, read } from "../../bytes.ts";
import { crc32c } from "../../codecs/checksums.ts";
import { damaged, unsupported } from "../../failures.ts";
import type { Ext } from "./superblock.ts";

export const inodeFlag = { encrypted: 0x800, extents: 0x80000, inlineData: 0x10000000 };
export const attributeSpace = { security: 6, system: 7 };
const attributeMagic = 0xea020000;

export interface Inode {
  record: Buffer;
  mode: number;
  size: number;
  flags: number;
  /** Where the fields end and the extended attributes start. */
  fieldsEnd: number;
  /** For the checksums of its blocks. */
  seed?: number;
}

const numberBytes = Buffer.alloc(4);

export function readInode(ext: Ext, number: number): Inode {
  const record = ext.inodeRecord(number);
  const mode = record.readUInt16LE(0);
  const fieldsEnd = record.length > 128 ? 128 + record.readUInt16LE(128) : 128;
  if (mode === 0 || record.readUInt16LE(26) === 0) throw damaged(`inode ${number} is not in use`);
  let seed: number | undefined;
  if (ext.seed !== undefined) {
    numberBytes.writeUInt32LE(number);
    seed = crc32c(crc32c(ext.seed, numberBytes), record, 100, 104);
    const isWide = fieldsEnd >= 132;
    const stored = record.readUInt16LE(124) + (isWide ? record.readUInt16LE(130) * 65536 : 0);
    record.writeUInt16LE(0, 124);
    if (isWide) record.writeUInt16LE(0, 130);
    if (crc32c(seed, record) % (isWide ? 2 ** 32 : 65536) !== stored)
      throw damaged(`inode ${number} fails its checksum`);
  }
  const size = record.readUInt32LE(4) + (mode >> 12 === 8 ? record.readUInt32LE(108) * 2 ** 32 : 0);
  return { record, mode, size, flags: record.readUInt32LE(32), fieldsEnd, seed };
}

export function timeOf({ record, fieldsEnd }: Inode, at: number, extraAt: number): number {
  const extra = extraAt + 4 <= fieldsEnd ? record.readUInt32LE(extraAt) : 0;
  return (record.readInt32LE(at) + (extra & 3) * 2 ** 32) * 1000 + (extra >>> 2) / 1e6;
}

/** In the inode, or else in its block. */
export function extendedAttribute(
  ext: Ext,
  { record, fieldsEnd }: Inode,
  space: number,
  name: string,
): Buffer | undefined {
  const hasOwn = fieldsEnd + 8 <= record.length && record.readUInt32LE(fieldsEnd) === attributeMagic;
  const own = hasOwn ? valueIn(record.subarray(fieldsEnd + 4), 0, space, name) : undefined;
  const block = record.readUInt32LE(104) + record.readUInt16LE(118) * 2 ** 32;
  if (own || block === 0) return own;
  const bytes = read(ext.volume, block * ext.blockSize, ext.blockSize);
  if (bytes.readUInt32LE(0) !== attributeMagic) throw damaged("a block of extended attributes is not one");
  return valueIn(bytes, 32, space, name);
}

function valueIn(area: Buffer, start: number, space: number, name: string): Buffer | undefined {
  for (let at = start; at + 16 <= area.length && area.readUInt32LE(at) !== 0; at += (19 + area.readUInt8(at)) & ~3) {
    if (area[at + 1] !== space || area.toString("latin1", at + 16, at + 16 + area.readUInt8(at)) !== name) continue;
    if (area.readUInt32LE(at + 4) !== 0) throw unsupported(`the attribute ${name} in an inode of its own`);
    const length = area.readUInt32LE(at + 8);
    return field(area, length && area.readUInt16LE(at + 2), length);
  }
  return undefined;
}
