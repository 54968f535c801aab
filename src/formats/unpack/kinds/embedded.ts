// Containers that a file's first bytes do not show: behind a program or a script, or known only by their end.

import { crc32 } from "node:zlib";
import { hasMagic, readUint64 } from "../bytes/fields.ts";
import type { Source } from "../bytes/source.ts";
import { codecOf } from "../codecs/magic.ts";
import { unlessMalformed } from "../failures.ts";
import { endsInZip } from "../formats/zip/end.ts";
import { isSquashfs } from "./containers.ts";
import type { FileKind } from "./kind.ts";
import { elfEnd, type PeLayout, peLayoutOf } from "./program-layout.ts";

type Found = Required<Pick<FileKind, "format">> & Pick<FileKind, "offset" | "end">;

/** How much of any file's end is looked at. */
export const tailLength = 4096;
const longestZipEnd = 22 + 0xffff;
const longestPrefix = 2 ** 20;
const cabMagic = Buffer.from("MSCF\0\0\0\0", "latin1");
const sevenZipMagic = Buffer.from("7z\xbc\xaf\x27\x1c", "latin1");
const rarMagic = Buffer.from("Rar!\x1a\x07", "latin1");
const installShieldMagics = ["InstallShield\0", "ISSetupStream\0"];
const innoMagics = ["zlb\x1a", "idska32\x1a", "Inno Setup Setup Data"];

/** `kind` is what the first bytes show. A program that carries an archive keeps its type and tags. */
export function withEmbedded(kind: FileKind, source: Source): FileKind {
  const found = unlessMalformed(() => findEmbedded(kind, source));
  return found ? { ...kind, ...found, tags: [...kind.tags, "archive"], container: true } : kind;
}

/** For the last bytes of a file whose other bytes have passed. */
export function endsLikeContainer(tail: Uint8Array): boolean {
  const bytes = Buffer.from(tail.buffer, tail.byteOffset, tail.length).subarray(-tailLength);
  const at = bytes.lastIndexOf("PK\x05\x06");
  const endsZip = at >= 0 && at + 22 <= bytes.length && at + 22 + bytes.readUInt16LE(at + 20) === bytes.length;
  return (endsZip && bytes.readUInt32LE(at + 12) > 0) || isDmgTrailer(bytes.subarray(-512));
}

export function endsInDmg(source: Source): boolean {
  return source.size > 512 && isDmgTrailer(source.read(source.size - 512, 512));
}

function isDmgTrailer(bytes: Buffer): boolean {
  return bytes.length === 512 && hasMagic(bytes, "koly\0\0\0\x04\0\0\x02\0");
}

function findEmbedded(kind: FileKind, source: Source): Found | undefined {
  if (kind.hasDetails) return inWindowsProgram(source, peLayoutOf(source));
  const programEnd = hasMagic(source.readUpTo(0, 4), "\x7fELF") ? unlessMalformed(() => elfEnd(source)) : undefined;
  if (programEnd !== undefined && programEnd <= source.size) return inOverlay(source, programEnd);
  const isScript = kind.tags.includes("script");
  const tail = source.read(Math.max(0, source.size - tailLength), Math.min(source.size, tailLength));
  if ((isScript || endsLikeContainer(tail)) && endsInZip(source, longestZipEnd)) return { format: "zip" };
  if (programEnd !== undefined || kind.mediaType === "application/x-archive") return undefined;
  // Text has no NUL, and the end of an archive nearly always has.
  if (!tail.includes(0) && !(isScript && tail.some((byte) => byte < 7))) return undefined;
  const start = source.readUpTo(0, longestPrefix);
  // Anything may hold an archive somewhere. It is that archive only if both end together.
  return (isScript ? afterScript(start) : undefined) ?? signedArchiveIn(start, 0, (end) => end === source.size);
}

function inWindowsProgram(source: Source, { sections, end, unsignedSize }: PeLayout): Found | undefined {
  if (sections.has(".wixburn")) return { format: "burn" };
  if (hasMagic(source.read(0x30, 4), "Inno")) return { format: "inno" };
  const found = inOverlay(source.slice(0, unsignedSize), end);
  const resources = sections.get(".rsrc");
  if (found || !resources) return found && { ...found, end: unsignedSize };
  // IExpress keeps its cabinet in a resource of this name, which the section's first bytes list.
  const start = source.readUpTo(resources.start, Math.min(resources.size, 8192));
  if (!start.includes("\x07CABINET", 0, "utf16le")) return undefined;
  return signedArchiveIn(source.readUpTo(resources.start, longestPrefix), resources.start, () => true);
}

/** The overlay is what follows a program's own bytes. */
function inOverlay(source: Source, start: number): Found | undefined {
  if (start + 22 > source.size) return undefined;
  const overlay = source.readUpTo(start, longestPrefix / 4);
  if (isSquashfs(overlay)) return { format: "squashfs", offset: start };
  if (innoMagics.some((magic) => hasMagic(overlay, magic))) return { format: "inno" };
  // A note for debuggers may come first.
  if (installShieldMagics.some((magic) => overlay.subarray(0, 512).includes(magic))) return { format: "installshield" };
  for (let at = (512 - (start % 512)) % 512; at < overlay.length; at += 512) {
    if (hasMagic(overlay, "\xef\xbe\xad\xdeNullsoftInst", at + 4)) return { format: "nsis", offset: start + at };
  }
  if (hasMagic(overlay, "PK\x03\x04") || endsInZip(source, longestZipEnd)) return { format: "zip" };
  const signed = signedArchiveIn(overlay, start, () => true);
  const codec = codecOf(overlay);
  return signed ?? (codec === "gzip" ? { format: codec, offset: start } : undefined);
}

/** As makeself and launchers write it: the archive starts on a line of its own, and holds the file's first NUL. */
function afterScript(start: Buffer): Found | undefined {
  const binary = start.indexOf(0);
  for (let at = start.indexOf(10) + 1; at > 0 && at <= binary; at = start.indexOf(10, at) + 1) {
    const format = hasMagic(start, "PK\x03\x04", at) ? "zip" : codecOf(start.subarray(at, at + 16));
    if (format) return format === "zip" ? { format } : { format, offset: at };
  }
  return undefined;
}

/** The first cab, 7z or RAR whose header is sound. `window` lies at `position` in its file. */
function signedArchiveIn(window: Buffer, position: number, mayEndAt: (end?: number) => boolean): Found | undefined {
  const found: (Found & { offset: number })[] = [];
  const look = (format: Found["format"], magic: Buffer, fits: (header: Buffer, offset: number) => boolean): void => {
    for (let at = window.indexOf(magic); at >= 0 && at + 36 <= window.length; at = window.indexOf(magic, at + 1)) {
      if (fits(window.subarray(at), position + at)) return void found.push({ format, offset: position + at });
    }
  };
  look(
    "cab",
    cabMagic,
    (header, at) => hasMagic(header, "\0\0\0\0\x03\x01", 20) && mayEndAt(at + header.readUInt32LE(8)),
  );
  look(
    "7z",
    sevenZipMagic,
    (header, at) =>
      crc32(header.subarray(12, 32)) === header.readUInt32LE(8) &&
      mayEndAt(at + 32 + readUint64(header, 12) + readUint64(header, 20)),
  );
  if (mayEndAt()) look("rar", rarMagic, (header) => hasMagic(header, "\x01\0", 6) || header[9] === 0x73);
  return found.sort((one, other) => one.offset - other.offset)[0];
}
