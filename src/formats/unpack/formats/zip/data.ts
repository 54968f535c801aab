import { quoted } from "../../../../domain/index.ts";
import type { Budget } from "../../budget.ts";
import { hasMagic } from "../../bytes/fields.ts";
import { type Chunks, Source } from "../../bytes/source.ts";
import { type Compression, decodeWithin } from "../../codecs/index.ts";
import { inflateSmall } from "../../codecs/zlib.ts";
import { archiveFailure, corrupt, encrypted, LimitError, unsupported } from "../../failures.ts";
import type { Passwords } from "../../passwords.ts";
import { checked } from "../checked.ts";
import type { ZipEntry } from "./directory.ts";
import { decrypted } from "./encryption.ts";

const stored = 0;
const compressions: Record<number, Compression> = {
  8: "deflate",
  9: "deflate64",
  12: "bzip2",
  14: "lzma",
  93: "zstd",
  95: "xz",
};
const methodNames: Record<number, string> = { 1: "Shrink", 6: "Implode", 98: "PPMd" };
const largestSmallMember = 2 ** 20;

export function assertReadable({ method }: ZipEntry): void {
  if (method !== stored && !compressions[method]) {
    throw unsupported(`the zip compression method ${methodNames[method] ?? method}`);
  }
}

/** An entry's bytes, decoded from its `dataOf` and checked. */
export function bodyOf(entry: ZipEntry, data: Source, budget: Budget, passwords: Passwords): AsyncGenerator<Buffer> {
  return entry.isEncrypted ? unlocked(entry, data, budget, passwords) : checked(decoded(budget, entry, data), entry);
}

async function* unlocked(entry: ZipEntry, data: Source, budget: Budget, passwords: Passwords): AsyncGenerator<Buffer> {
  const opened = passwords.candidates.flatMap((password) => {
    const clear = decrypted(entry, data, password);
    return clear ? [{ password, read: () => checked(decoded(budget, entry, clear), entry) }] : [];
  });
  for (const [index, { password, read }] of opened.entries()) {
    const isLast = index === opened.length - 1;
    try {
      // A wrong password can pass the first check, so where two do, only the checksum tells.
      if (!isLast) for await (const _ of read());
      yield* read();
      return passwords.worked(password);
    } catch (error) {
      if (!archiveFailure(error) || error instanceof LimitError) throw error;
    }
  }
  throw encrypted(quoted(entry.path));
}

export function dataOf(source: Source, entry: ZipEntry): Source {
  const header = source.read(entry.headerOffset, 30 + entry.rawName.length);
  const agrees = hasMagic(header, "PK\x03\x04") && header.readUInt16LE(26) === entry.rawName.length;
  if (!agrees || !header.subarray(30).equals(entry.rawName)) {
    throw corrupt(`the two headers of ${quoted(entry.path)} disagree`);
  }
  return source.slice(entry.headerOffset + header.length + header.readUInt16LE(28), entry.packedSize);
}

function decoded(budget: Budget, entry: ZipEntry, data: Source): Chunks {
  const compression = compressions[entry.method];
  if (data.size === 0) return [];
  if (compression === "deflate" && Math.max(entry.size, data.size) <= largestSmallMember) {
    return [inflateSmall(data.read(0, data.size), entry.size)];
  }
  return decodeWithin(budget, compression, compression === "lzma" ? asLzmaFile(data, entry.size) : data);
}

/** A zip has a version before the five bytes of properties, where an .lzma file has the size after them. */
function asLzmaFile(data: Source, size: number): Source {
  const header = Buffer.concat([data.read(4, 5)], 13);
  header.writeBigUInt64LE(BigInt(size), 5);
  return Source.joined(Source.ofBuffer(header), data.slice(9));
}
