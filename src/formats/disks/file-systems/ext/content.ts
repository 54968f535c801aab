import { type Bytes, field, ofBuffer, read } from "../../bytes.ts";
import { crc32c } from "../../codecs/checksums.ts";
import { Extents } from "../../extents.ts";
import { damaged, encrypted } from "../../failures.ts";
import { attributeSpace, extendedAttribute, type Inode, inodeFlag } from "./inode.ts";
import type { Ext } from "./superblock.ts";

const extentMagic = 0xf30a;
const longestWritten = 32768;

export function contentOf(ext: Ext, inode: Inode): Bytes {
  if (inode.flags & inodeFlag.encrypted) throw encrypted("it");
  const pointers = inode.record.subarray(40, 100);
  const extents = new Extents(inode.size);
  if (inode.flags & inodeFlag.inlineData) {
    const rest = extendedAttribute(ext, inode, attributeSpace.system, "data");
    if (!rest) throw damaged("its inline data is missing");
    const inline = ofBuffer(Buffer.concat([pointers, rest]));
    extents.add(0, inline.size, inline, 0);
  } else if (inode.flags & inodeFlag.extents)
    addTree(ext, inode, pointers, Math.min(pointers.readUInt16LE(6), 5), extents);
  else addBlockMap(ext, pointers, extents);
  return extents.plausibleIn(ext.volume);
}

function addTree(ext: Ext, inode: Inode, node: Buffer, depth: number, extents: Extents): void {
  const { volume, blockSize } = ext;
  if (node.readUInt16LE(0) !== extentMagic || node.readUInt16LE(6) !== depth)
    throw damaged("its extent tree is broken");
  const entries = field(node, 12, node.readUInt16LE(2) * 12);
  for (let at = 0; at < entries.length; at += 12) {
    if (depth === 0) {
      const length = entries.readUInt16LE(at + 4);
      const block = entries.readUInt16LE(at + 6) * 2 ** 32 + entries.readUInt32LE(at + 8);
      if (length === 0 || block === 0) throw damaged("an extent is empty");
      const isWritten = length <= longestWritten;
      const bytes = (isWritten ? length : length - longestWritten) * blockSize;
      extents.add(entries.readUInt32LE(at) * blockSize, bytes, isWritten ? volume : undefined, block * blockSize);
      continue;
    }
    const child = read(volume, entries.readUIntLE(at + 4, 6) * blockSize, blockSize);
    const tail = 12 + child.readUInt16LE(4) * 12;
    if (inode.seed !== undefined && child.readUInt32LE(tail) !== crc32c(inode.seed, child, 0, tail))
      throw damaged("its extent tree fails its checksum");
    if (child.readUInt16LE(2) === 0) throw damaged("its extent tree has an empty node");
    addTree(ext, inode, child, depth - 1, extents);
  }
}

function addBlockMap({ volume, blockSize }: Ext, pointers: Buffer, extents: Extents): void {
  const perBlock = blockSize / 4;
  const seen = new Set<number>();
  function add(block: number, depth: number, start: number): void {
    if (block === 0 || start >= extents.size) return;
    if (depth === 0) {
      extents.add(start, blockSize, volume, block * blockSize);
      return;
    }
    if (seen.has(block)) throw damaged("its block map loops");
    seen.add(block);
    const table = read(volume, block * blockSize, blockSize);
    const span = perBlock ** (depth - 1) * blockSize;
    for (let index = 0; index < perBlock; index++) add(table.readUInt32LE(index * 4), depth - 1, start + index * span);
  }
  for (let index = 0, start = 0; index < 15; index++) {
    const depth = Math.max(0, index - 11);
    add(pointers.readUInt32LE(index * 4), depth, start);
    start += perBlock ** depth * blockSize;
  }
}
