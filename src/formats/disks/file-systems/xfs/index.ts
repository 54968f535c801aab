import { capabilitiesOfAttribute, kindOfMode, permissionsOf } from "../../../../domain/index.ts";
import { type Bytes, hasText, read, u64be, untilNul, uuidAt } from "../../bytes.ts";
import { damaged, faultOf, unsupported } from "../../failures.ts";
import { attempt, type FileSystem, journalNote, type Node, nameAt } from "../file-system.ts";
import { securityAttribute } from "./attributes.ts";
import { childrenOf } from "./folders.ts";
import { forkFormat, type Inode, Xfs } from "./inode.ts";
import { hasCleanLog } from "./log.ts";

export function openXfs(volume: Bytes): FileSystem {
  const xfs = new Xfs(volume);
  return {
    type: "XFS",
    uuid: uuidAt(xfs.superblock, 32),
    label: untilNul(xfs.superblock.toString("utf8", 108, 120)),
    notes: logNotes(xfs),
    root: { id: u64be(xfs.superblock, 56) },
    list: ({ id }) =>
      childrenOf(xfs, xfs.inode(id), (name, number) => attempt(name, () => [nodeOf(xfs, name, number)])),
    open({ id }) {
      const { record, data, size } = xfs.inode(id);
      if (record.readUInt16BE(90) & 1) throw unsupported("a file on XFS's real-time device");
      return xfs.extentsOf(data, size).plausibleIn(volume);
    },
    linkTarget({ id }) {
      const { data, size } = xfs.inode(id);
      if (data.format === forkFormat.local) return nameAt(data.bytes, 0, size);
      if (size > 1024) throw damaged("a link is too long");
      const blocks = xfs.extentsOf(data);
      const bytes = read(blocks, 0, blocks.size);
      if (!xfs.hasChecksums) return nameAt(bytes, 0, size);
      // Each extent starts with a header that says how much it holds.
      const parts: Buffer[] = [];
      for (let at = 0; hasText(bytes, "XSLM", at); ) {
        const end = at + 56 + bytes.readUInt32BE(at + 8);
        parts.push(bytes.subarray(at + 56, end));
        at = Math.ceil(end / xfs.blockSize) * xfs.blockSize;
      }
      return nameAt(Buffer.concat(parts), 0, size);
    },
  };
}

function logNotes(xfs: Xfs): string[] {
  try {
    return hasCleanLog(xfs) ? [] : [journalNote];
  } catch (error) {
    return [`its journal could not be read: ${faultOf(error).message}`];
  }
}

function nodeOf(xfs: Xfs, name: string, id: number): Node {
  const inode = xfs.inode(id);
  const { record, mode, attributes } = inode;
  const kind = kindOfMode(mode);
  const granted =
    kind === "file" && mode & 0o111 && attributes ? securityAttribute(xfs, attributes, "capability") : undefined;
  return {
    name,
    kind,
    size: kind === "file" ? inode.size : 0,
    address: { id },
    mode: permissionsOf(mode),
    uid: record.readUInt32BE(8),
    gid: record.readUInt32BE(12),
    accessed: timeOf(inode, 32),
    modified: timeOf(inode, 40),
    changed: timeOf(inode, 48),
    capabilities: granted && capabilitiesOfAttribute(granted),
  };
}

function timeOf({ record, hasBigTimes }: Inode, at: number): number {
  if (hasBigTimes) return Number(record.readBigUInt64BE(at) / 1000n) / 1000 - 2 ** 31 * 1000;
  return record.readInt32BE(at) * 1000 + record.readUInt32BE(at + 4) / 1e6;
}
