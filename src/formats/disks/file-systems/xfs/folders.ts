import { read, u64be } from "../../bytes.ts";
import { damaged } from "../../failures.ts";
import { attempt, type Child, nameAt } from "../file-system.ts";
import { forkFormat, type Inode, type Xfs } from "./inode.ts";

type Load = (name: string, inode: number) => Child[];

const mostBadBlocks = 64;

export function* childrenOf(xfs: Xfs, folder: Inode, load: Load): Generator<Child> {
  const { superblock } = xfs;
  const typeLength = (xfs.hasChecksums ? superblock.readUInt32BE(216) & 1 : superblock.readUInt32BE(200) & 0x200)
    ? 1
    : 0;
  if (folder.data.format === forkFormat.local) return yield* shortEntries(folder.data.bytes, typeLength, load);
  // The size covers the entries. Their index lies beyond it.
  const content = xfs.extentsOf(folder.data, folder.size).plausibleIn(xfs.volume);
  const blockSize = xfs.blockSize * 2 ** superblock.readUInt8(192);
  let badBlocks = 0;
  for (let at = 0; at < content.size; at += blockSize) {
    if (at > 0 && content.storedIn(at, blockSize) === 0) continue;
    const children = attempt(undefined, () => blockEntries(xfs, read(content, at, blockSize), typeLength, load));
    yield* children;
    if (children[0] && children[0].name === undefined && ++badBlocks === mostBadBlocks)
      throw damaged("the rest of the folder was given up");
  }
}

function* shortEntries(bytes: Buffer, typeLength: number, load: Load): Generator<Child> {
  const width = bytes[1] ? 8 : 4;
  for (let left = bytes.readUInt8(0), at = 2 + width; left > 0; left--) {
    const length = bytes.readUInt8(at);
    const numberAt = at + 3 + length + typeLength;
    yield* load(nameAt(bytes, at + 3, length), width === 8 ? u64be(bytes, numberAt) : bytes.readUInt32BE(numberAt));
    at = numberAt + width;
  }
}

function blockEntries(xfs: Xfs, block: Buffer, typeLength: number, load: Load): Child[] {
  const magic = block.toString("latin1", 0, 4);
  const holdsIndex = magic === "XDB3" || magic === "XD2B";
  if (!holdsIndex && magic !== "XDD3" && magic !== "XD2D") throw damaged("a block of the folder is not one");
  xfs.verify(block, 4, "a block of the folder");
  const end = holdsIndex ? block.length - 8 - block.readUInt32BE(block.length - 8) * 8 : block.length;
  const children: Child[] = [];
  for (let at = xfs.hasChecksums ? 64 : 16; at < end; ) {
    const isFree = block.readUInt16BE(at) === 0xffff;
    const length = isFree ? block.readUInt16BE(at + 2) : (block.readUInt8(at + 8) + typeLength + 18) & ~7;
    if (length === 0 || block.readUInt16BE(at + length - 2) !== at)
      throw damaged("an entry of the folder is impossible");
    const name = isFree ? "." : nameAt(block, at + 9, block.readUInt8(at + 8));
    if (name !== "." && name !== "..") children.push(...load(name, u64be(block, at)));
    at += length;
  }
  return children;
}
