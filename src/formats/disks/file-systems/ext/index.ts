import { capabilitiesOfAttribute, kindOfMode, permissionsOf } from "../../../../domain/index.ts";
import { type Bytes, read, untilNul, uuidAt } from "../../bytes.ts";
import { crc32c } from "../../codecs/checksums.ts";
import { Extents } from "../../extents.ts";
import { damaged } from "../../failures.ts";
import { attempt, type Child, type FileSystem, journalNote, type Node, nameAt } from "../file-system.ts";
import { contentOf } from "./content.ts";
import { attributeSpace, extendedAttribute, type Inode, inodeFlag, readInode, timeOf } from "./inode.ts";
import { type Ext, incompatible, readSuperblock } from "./superblock.ts";

const mostBadBlocks = 64;

/** ext2, ext3 and ext4. */
export function openExt(volume: Bytes): FileSystem {
  const ext = readSuperblock(volume);
  const { superblock, features } = ext;
  const isClean = superblock.readUInt16LE(58) === 1;
  const uncleanNotes = isClean ? [] : ["it was not unmounted cleanly, or has errors"];
  return {
    type: features & 0x2c0 ? "ext4" : superblock.readUInt32LE(92) & 4 ? "ext3" : "ext2",
    uuid: uuidAt(superblock, 104),
    label: untilNul(superblock.toString("utf8", 120, 136)),
    notes: features & incompatible.needsRecovery ? [journalNote] : uncleanNotes,
    root: { id: 2 },
    list: ({ id }) => childrenOf(ext, readInode(ext, id)),
    open: ({ id }) => contentOf(ext, readInode(ext, id)),
    linkTarget({ id }) {
      const inode = readInode(ext, id);
      if (inode.size > 65536) throw damaged("a link is too long");
      if (inode.size < 60 && !(inode.flags & inodeFlag.encrypted)) return nameAt(inode.record, 40, inode.size);
      return nameAt(read(contentOf(ext, inode), 0, inode.size), 0, inode.size);
    },
  };
}

/** A hashed folder's index hides in entries that look unused, so all folders read alike. */
function* childrenOf(ext: Ext, folder: Inode): Generator<Child> {
  if (kindOfMode(folder.mode) !== "folder") throw damaged("its root is no folder");
  const content = contentOf(ext, folder);
  if (folder.flags & inodeFlag.inlineData) return yield* entriesIn(ext, read(content, 4, content.size - 4));
  let badBlocks = 0;
  for (let at = 0; at < content.size; at += ext.blockSize) {
    if (content instanceof Extents && at > 0 && content.storedIn(at, ext.blockSize) === 0) continue;
    const children = attempt(undefined, () => {
      const block = read(content, at, ext.blockSize);
      const tail = block.length - 12;
      const hasTail = block.readUInt32LE(tail) === 0 && block.readUInt32LE(tail + 4) === 0xde00000c;
      if (hasTail && folder.seed !== undefined && crc32c(folder.seed, block, 0, tail) !== block.readUInt32LE(tail + 8))
        throw damaged("a block of the folder fails its checksum");
      return entriesIn(ext, block);
    });
    yield* children;
    if (children[0] && children[0].name === undefined && ++badBlocks === mostBadBlocks)
      throw damaged("the rest of the folder was given up");
  }
}

function entriesIn(ext: Ext, block: Buffer): Child[] {
  const children: Child[] = [];
  for (let at = 0; at < block.length; ) {
    const stored = block.readUInt16LE(at + 4);
    const length = block.length === 65536 && (stored === 0 || stored === 65535) ? 65536 : stored;
    const nameLength = block.readUInt8(at + 6);
    if (length < 8 + nameLength || length % 4 !== 0 || at + length > block.length)
      throw damaged("an entry of the folder is impossible");
    const number = block.readUInt32LE(at);
    const name = number === 0 ? "." : nameAt(block, at + 8, nameLength);
    if (name !== "." && name !== "..") children.push(...attempt(name, () => [nodeOf(ext, name, number)]));
    at += length;
  }
  return children;
}

function nodeOf(ext: Ext, name: string, id: number): Node {
  const inode = readInode(ext, id);
  const { record, mode } = inode;
  const kind = kindOfMode(mode);
  const granted =
    kind === "file" && mode & 0o111 ? extendedAttribute(ext, inode, attributeSpace.security, "capability") : undefined;
  return {
    name,
    kind,
    size: kind === "file" ? inode.size : 0,
    address: { id },
    mode: permissionsOf(mode),
    uid: record.readUInt16LE(2) + record.readUInt16LE(120) * 65536,
    gid: record.readUInt16LE(24) + record.readUInt16LE(122) * 65536,
    accessed: timeOf(inode, 8, 140),
    changed: timeOf(inode, 12, 132),
    modified: timeOf(inode, 16, 136),
    capabilities: granted && capabilitiesOfAttribute(granted),
  };
}
