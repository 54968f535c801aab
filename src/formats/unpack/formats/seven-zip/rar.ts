import { kindOfMode, permissionsOf } from "../../../../domain/index.ts";
import type { Source } from "../../bytes/source.ts";
import type { Container } from "../../container.ts";
import { notOpened } from "../../failures.ts";
import { extractWithSevenZip } from "./extract.ts";
import type { ListedEntry } from "./listing.ts";

const oldBlock = { file: 0x74, end: 0x7b };
const oldFlag = { volume: 0x01, encryptedHeaders: 0x80, large: 0x100, hasData: 0x8000 };
const unixHost = 3;

export function readRar(container: Container): Promise<void> {
  const { source } = container;
  const start = source.readUpTo(0, 64);
  const isOld = start[6] === 0;
  if (isOld ? start.readUInt16LE(10) & oldFlag.volume : isVolume(start)) throw notOpened("a part of a split RAR");
  return extractWithSevenZip(container, {
    switches: [isOld ? "-trar" : "-trar5"],
    // 7-Zip takes a link of RAR 5, which has a size and no data, for damage.
    skipsLinks: !isOld,
    select(entries) {
      if (isOld) return start.readUInt16LE(10) & oldFlag.encryptedHeaders ? entries : withUnixModes(entries, source);
      // Under a password the checksum is keyed, and only 7-Zip can check it.
      return entries.map((entry) => (entry.isEncrypted ? { ...entry, crc: undefined } : entry));
    },
  });
}

/** RAR 5's main header has its size, type, flags, perhaps the size of an extra area, and the archive's flags. */
function isVolume(start: Buffer): boolean {
  const lowBytes = [...start.subarray(12)].filter((_, at) => at === 0 || start.readUInt8(11 + at) < 0x80);
  const [, type, flags = 0] = lowBytes;
  return type === 1 && ((lowBytes[3 + (flags & 1)] ?? 0) & 1) === 1;
}

/** 7-Zip lists no modes for RAR 4, and so would give a symlink as a file that holds its target. */
function withUnixModes(entries: ListedEntry[], source: Source): ListedEntry[] {
  const modes: number[] = [];
  for (let at = 7; modes.length < entries.length; ) {
    const header = source.readUpTo(at, 36);
    if (header[2] === oldBlock.end || header.readUInt16LE(5) < 7) break;
    const flags = header.readUInt16LE(3);
    const isFile = header[2] === oldBlock.file;
    if (isFile) modes.push(header[15] === unixHost ? header.readUInt16LE(28) : 0);
    at += header.readUInt16LE(5) + (isFile || flags & oldFlag.hasData ? header.readUInt32LE(7) : 0);
    if (isFile && flags & oldFlag.large) at += header.readUInt32LE(32) * 2 ** 32;
  }
  return entries.map((entry, index) => {
    const mode = modes[index];
    if (!mode) return entry;
    return {
      ...entry,
      kind: kindOfMode(mode) === "symlink" ? "symlink" : entry.kind,
      attributes: { mode: permissionsOf(mode) },
    };
  });
}
