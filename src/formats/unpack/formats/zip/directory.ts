import { crc32 } from "node:zlib";
import { nameFromBytes } from "../../../../domain/index.ts";
import { hasMagic, readUint64 } from "../../bytes/fields.ts";
import type { Source } from "../../bytes/source.ts";
import { corrupt, encrypted, truncated, unsupported } from "../../failures.ts";
import { unmarkedZipName } from "../legacy-names.ts";

export interface ZipEntry {
  path: string;
  rawName: Buffer;
  isFile: boolean;
  isEncrypted: boolean;
  method: number;
  crc: number;
  size: number;
  packedSize: number;
  headerOffset: number;
  /** With the file type bits. 0 unless it was made on Unix. */
  unixMode: number;
  extra: Buffer;
}

const endRecordSize = 22;
const seeZip64 = 0xffff_ffff;
const extraField = { zip64: 0x0001, unicodePath: 0x7075 };
const flag = { encrypted: 0x0001, utf8: 0x0800, maskedDirectory: 0x2000 };

/** The entries of the central directory, read as they are asked for. */
export function* zipEntries(source: Source): Generator<ZipEntry> {
  const { records, count } = findDirectory(source);
  const directory = records.buffered();
  let found = 0;
  for (let at = 0; at < directory.size; found++) {
    const fixed = directory.readUpTo(at, 46);
    if (!hasMagic(fixed, "PK\x01\x02")) {
      if (hasMagic(fixed, "PK\x05\x05")) break; // a digital signature ends the directory
      if (source.read(0, 8).readUInt16LE(6) & flag.maskedDirectory) throw encrypted("the zip's directory");
      throw corrupt("its central directory is damaged");
    }
    const nameLength = fixed.readUInt16LE(28);
    const variable = directory.read(at + 46, nameLength + fixed.readUInt16LE(30));
    yield parseEntry(fixed, variable.subarray(0, nameLength), variable.subarray(nameLength));
    at += 46 + variable.length + fixed.readUInt16LE(32);
  }
  // Writers without zip64 let the count wrap around.
  if (found !== count && found % 0x10000 !== count) throw corrupt(`it lists ${found} of ${count} entries`);
}

function findDirectory(source: Source): { records: Source; count: number } {
  const tailStart = Math.max(0, source.size - endRecordSize - 0xffff);
  const tail = source.read(tailStart, source.size - tailStart);
  // The signature may also stand in a comment, or end a zip that is stored inside this one.
  for (let at = tail.length - endRecordSize; at >= 0; at--) {
    at = tail.lastIndexOf("PK\x05\x06", at, "latin1");
    if (at < 0) break;
    if (at + endRecordSize + tail.readUInt16LE(at + 20) > tail.length) continue;
    const end = readEndRecord(source, tailStart + at);
    if (end.disk > 0) throw unsupported("a zip that is split over several files");
    if (end.offset + end.size === end.position)
      return { records: source.slice(end.offset, end.size), count: end.count };
  }
  throw truncated("its central directory is missing or misplaced");
}

interface EndRecord {
  position: number;
  disk: number;
  count: number;
  size: number;
  offset: number;
}

function readEndRecord(source: Source, position: number): EndRecord {
  const locator = position >= 20 ? source.read(position - 20, 20) : undefined;
  if (locator && hasMagic(locator, "PK\x06\x07")) {
    const start = readUint64(locator, 8);
    const wide = source.readUpTo(start, 56);
    if (hasMagic(wide, "PK\x06\x06")) {
      const [count = 0, size = 0, offset = 0] = [32, 40, 48].map((at) => readUint64(wide, at));
      return { position: start, disk: wide.readUInt32LE(16), count, size, offset };
    }
  }
  const end = source.read(position, endRecordSize);
  const disk = end.readUInt16LE(4);
  const count = end.readUInt16LE(10);
  return { position, disk, count, size: end.readUInt32LE(12), offset: end.readUInt32LE(16) };
}

function parseEntry(fixed: Buffer, rawName: Buffer, extra: Buffer): ZipEntry {
  const flags = fixed.readUInt16LE(8);
  let wideFieldsRead = 0;
  const widened = (at: number): number => {
    const value = fixed.readUInt32LE(at);
    const wide = value === seeZip64 ? findExtra(extra, extraField.zip64) : undefined;
    return wide ? readUint64(wide, 8 * wideFieldsRead++) : value;
  };
  const size = widened(24);
  const packedSize = widened(20);
  const headerOffset = widened(42);
  const path = flags & flag.utf8 ? nameFromBytes(rawName) : (unicodePath(rawName, extra) ?? unmarkedZipName(rawName));

  const madeOnUnix = fixed[5] === 3 || fixed[5] === 19;
  const unixMode = madeOnUnix ? fixed.readUInt16LE(40) : 0;
  const unixType = unixMode & 0o170000;
  // What zip reads from a pipe keeps the pipe's mode, so only a symlink has data and is still no file.
  const hasFileMode = unixType === 0 || unixType === 0o100000;
  const isFile = unixType !== 0o120000 && (size > 0 || (hasFileMode && !/[/\\]$/.test(path)));
  const method = fixed.readUInt16LE(10);
  const crc = fixed.readUInt32LE(16);
  const isEncrypted = (flags & flag.encrypted) !== 0;
  return { path, rawName, isFile, isEncrypted, method, crc, size, packedSize, headerOffset, unixMode, extra };
}

export function findExtra(extra: Buffer, id: number): Buffer | undefined {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) === id) return extra.subarray(at + 4, at + 4 + extra.readUInt16LE(at + 2));
  }
  return undefined;
}

/** Info-ZIP's field counts only while its checksum shows that the entry has not been renamed since. */
function unicodePath(rawName: Buffer, extra: Buffer): string | undefined {
  const field = findExtra(extra, extraField.unicodePath);
  const isCurrent = field && field.length > 5 && field[0] === 1 && field.readUInt32LE(1) === crc32(rawName);
  return isCurrent ? nameFromBytes(field.subarray(5)) : undefined;
}
