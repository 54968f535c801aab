import { isUtf8 } from "node:buffer";
import { crc32 } from "node:zlib";
import { nameFromBytes } from "../../../../domain/index.ts";
import { hasMagic, readUint64 } from "../../bytes/fields.ts";
import type { Source } from "../../bytes/source.ts";
import { corrupt, encrypted } from "../../failures.ts";
import { unmarkedZipName } from "../legacy-names.ts";
import { findDirectory } from "./end.ts";

export interface ZipEntry {
  path: string;
  rawName: Buffer;
  isFile: boolean;
  isEncrypted: boolean;
  /** 1 to 3 for AES with 128 to 256 bits. */
  aesStrength?: number;
  /** What the header of the traditional cipher ends with. */
  checkByte: number;
  method: number;
  /** AES may leave it out, having a code of its own. */
  crc?: number;
  size: number;
  packedSize: number;
  headerOffset: number;
  /** With the file type bits. 0 unless it was made on Unix. */
  unixMode: number;
  extra: Buffer;
}

const aesMethod = 99;
const slash = 0x2f;
const backslash = 0x5c;
/** MSIX and NuGet packages percent-encode their names. */
const uriPackageManifest = /^(AppxManifest\.xml|AppxMetadata\/AppxBundleManifest\.xml|[^/]+\.nuspec)$/i;
const seeZip64 = 0xffff_ffff;
const extraField = { zip64: 0x0001, unicodePath: 0x7075, aes: 0x9901 };
const flag = { encrypted: 0x0001, sizesFollow: 0x0008, utf8: 0x0800, maskedDirectory: 0x2000 };

/** The entries of the central directory, read as they are asked for. */
export function* zipEntries(source: Source): Generator<ZipEntry> {
  let namesAreUris: boolean | undefined;
  for (const entry of storedEntries(source)) {
    if (entry.path.includes("%")) {
      namesAreUris ??= storedEntries(source).some(({ path }) => uriPackageManifest.test(path));
      if (namesAreUris) entry.path = percentDecoded(entry.path);
    }
    yield entry;
  }
}

function percentDecoded(path: string): string {
  try {
    return nameFromBytes(Buffer.from(decodeURIComponent(path)));
  } catch {
    return path;
  }
}

function* storedEntries(source: Source): Generator<ZipEntry> {
  const { records, count, shift } = findDirectory(source);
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
    yield parseEntry(fixed, variable.subarray(0, nameLength), variable.subarray(nameLength), shift);
    at += 46 + variable.length + fixed.readUInt16LE(32);
  }
  // Writers without zip64 let the count wrap around.
  if (found !== count && found % 0x10000 !== count) throw corrupt(`it lists ${found} of ${count} entries`);
}

function parseEntry(fixed: Buffer, rawName: Buffer, extra: Buffer, shift: number): ZipEntry {
  const flags = fixed.readUInt16LE(8);
  let wideFieldsRead = 0;
  const widened = (at: number): number => {
    const value = fixed.readUInt32LE(at);
    const wide = value === seeZip64 ? findExtra(extra, extraField.zip64) : undefined;
    return wide ? readUint64(wide, 8 * wideFieldsRead++) : value;
  };
  const size = widened(24);
  const packedSize = widened(20);
  const headerOffset = widened(42) + shift;
  const madeOnUnix = fixed[5] === 3 || fixed[5] === 19;
  const unicode = flags & flag.utf8 ? rawName : unicodePath(rawName, extra);
  const name = withSlashes(unicode ?? rawName, madeOnUnix);
  const path = unicode ? nameFromBytes(name) : unmarkedZipName(name);

  const unixMode = madeOnUnix ? fixed.readUInt16LE(40) : 0;
  const unixType = unixMode & 0o170000;
  // What zip reads from a pipe keeps the pipe's mode, so only a symlink has data and is still no file.
  const hasFileMode = unixType === 0 || unixType === 0o100000;
  const isFile = unixType !== 0o120000 && (size > 0 || (hasFileMode && !/[/\\]$/.test(path)));
  const aes = fixed.readUInt16LE(10) === aesMethod ? findExtra(extra, extraField.aes) : undefined;
  const aesStrength = aes?.readUInt8(4);
  if (aesStrength === 0 || (aesStrength ?? 0) > 3) throw corrupt("an AES key has no known size");
  const method = aes?.readUInt16LE(5) ?? fixed.readUInt16LE(10);
  const isEncrypted = (flags & flag.encrypted) !== 0;
  const crc = isEncrypted && aes?.readUInt16LE(0) === 2 ? undefined : fixed.readUInt32LE(16);
  const checkByte = fixed.readUInt8(flags & flag.sizesFollow ? 13 : 19);
  return {
    path,
    rawName,
    isFile,
    isEncrypted,
    aesStrength,
    checkByte,
    method,
    crc,
    size,
    packedSize,
    headerOffset,
    unixMode,
    extra,
  };
}

/** Some Windows tools part folders with `\`. On Unix it is a letter, at least in a name that has a `/` too. */
function withSlashes(name: Buffer, madeOnUnix: boolean): Buffer {
  if (!name.includes(backslash) || (madeOnUnix && name.includes(slash))) return name;
  // In Asian code pages it can be the second byte of a character.
  const isSecondByte = (at: number): boolean => (name[at - 1] ?? 0) >= 0x80 && !isUtf8(name);
  return Buffer.from(name.map((byte, at) => (byte === backslash && !isSecondByte(at) ? slash : byte)));
}

export function findExtra(extra: Buffer, id: number): Buffer | undefined {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) === id) return extra.subarray(at + 4, at + 4 + extra.readUInt16LE(at + 2));
  }
  return undefined;
}

/** Info-ZIP's field counts only while its checksum shows that the entry has not been renamed since. */
function unicodePath(rawName: Buffer, extra: Buffer): Buffer | undefined {
  const field = findExtra(extra, extraField.unicodePath);
  const isCurrent = field && field.length > 5 && field[0] === 1 && field.readUInt32LE(1) === crc32(rawName);
  return isCurrent ? field.subarray(5) : undefined;
}
