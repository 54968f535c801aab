import { quoted } from "../../../../domain/index.ts";
import type { Budget } from "../../budget.ts";
import { hasMagic } from "../../bytes/fields.ts";
import { collect } from "../../bytes/reader.ts";
import { type Chunks, Source } from "../../bytes/source.ts";
import { type Compression, decodeWithin } from "../../codecs/index.ts";
import { inflateSmall } from "../../codecs/zlib.ts";
import type { Container } from "../../container.ts";
import { corrupt, encrypted, unsupported } from "../../failures.ts";
import { Manifests, zipManifests } from "../../identity/manifests.ts";
import { checked } from "../checked.ts";
import { type ZipEntry, zipEntries } from "./directory.ts";

const stored = 0;
const compressions: Record<number, Compression> = { 8: "deflate", 12: "bzip2", 14: "lzma", 93: "zstd", 95: "xz" };
const methodNames: Record<number, string> = { 1: "Shrink", 6: "Implode", 9: "Deflate64", 98: "PPMd" };
const largestSmallMember = 2 ** 20;

export async function readZip(container: Container): Promise<void> {
  refuseEarly(container);
  const source = container.source.buffered();
  const manifests = new Manifests(zipManifests, container.name);
  for (const entry of zipEntries(container.source)) {
    const data = dataOf(source, entry);
    if (!entry.isFile) continue;
    const body = checked(decoded(container.budget, entry, data), entry);
    const manifest = manifests.wants(entry.path, entry.size) ? await collect(body) : undefined;
    if (manifest) manifests.add(entry.path, manifest);
    await container.add(entry.path, manifest ? [manifest] : body, entry.size);
  }
  container.identity = manifests.identity(() => zipEntries(container.source).map((entry) => entry.path));
}

/** The directory shows a bomb, or a member that cannot be read, before anything is stored. */
function refuseEarly({ source, budget }: Container): void {
  let members = 0;
  let bytes = 0;
  for (const { isFile, isEncrypted, method, path, size, packedSize } of zipEntries(source)) {
    if (!isFile) continue;
    if (isEncrypted) throw encrypted(quoted(path));
    if (method !== stored && !compressions[method]) {
      throw unsupported(`the zip compression method ${methodNames[method] ?? method}`);
    }
    // Entries can overlap, so their packed bytes are work to count too.
    bytes += Math.max(size, packedSize);
    budget.expect(++members, bytes);
  }
}

function dataOf(source: Source, entry: ZipEntry): Source {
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
