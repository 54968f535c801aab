import { field, hasText } from "../../bytes.ts";
import { nameAt, wideName } from "../file-system.ts";

const tag = { junction: 0xa0000003, symlink: 0xa000000c, linuxSymlink: 0xa000001d };
/** An app's alias, and Linux's socket, FIFO and devices. */
const specialTags = [0x8000001b, 0x80000023, 0x80000024, 0x80000025, 0x80000026];

export const isLink = (reparse: Buffer): boolean => Object.values(tag).includes(reparse.readUInt32LE(0));
export const isSpecial = (reparse: Buffer): boolean => specialTags.includes(reparse.readUInt32LE(0));

/** With "/" between its parts, and without a drive letter, as a path within the system. */
export function targetOf(reparse: Buffer): string {
  const kind = reparse.readUInt32LE(0);
  if (kind === tag.linuxSymlink) return nameAt(reparse, 12, reparse.length - 12);
  const names = kind === tag.symlink ? 20 : 16;
  const target = wideName(field(reparse, names + reparse.readUInt16LE(8), reparse.readUInt16LE(10)));
  return target.replace(/^\\\?\?\\(C:(?=\\))?/i, "").replaceAll("\\", "/");
}

/** Interix, and ntfs-3g after it, write a link as a small system file. */
export function interixTarget(content: Buffer): string | undefined {
  return hasText(content, "IntxLNK\x01") ? wideName(content.subarray(8)) : undefined;
}
