import type { Metadata } from "../../domain/index.ts";
import { hasMagic, paddingTo } from "./bytes/fields.ts";
import { openFile, type Source } from "./bytes/source.ts";
import { unlessMalformed } from "./failures.ts";

const metadataNames = new Map([
  ["OriginalFilename", "originalFileName"],
  ["CompanyName", "companyName"],
  ["FileVersion", "fileVersion"],
  ["ProductName", "productName"],
  ["ProductVersion", "productVersion"],
]);

const versionResourceType = 16;
const subdirectoryBit = 0x8000_0000;

/** The version resource of a PE file. Empty if there is none or it is malformed; throws only if reading fails. */
export function readDetails(path: string | Buffer): Metadata {
  using file = openFile(path);
  return detailsOf(file.source);
}

export function detailsOf(source: Source): Metadata {
  const details = unlessMalformed(() => {
    const resource = findVersionResource(source);
    return resource && parseVersionResource(resource);
  });
  return details ?? {};
}

function findVersionResource(source: Source): Buffer | undefined {
  const headerStart = source.read(60, 4).readUInt32LE(0);
  const header = source.read(headerStart, 24);
  if (!hasMagic(header, "PE\0\0")) return undefined;
  const optional = source.read(headerStart + 24, header.readUInt16LE(20));
  const sections = source.read(headerStart + 24 + optional.length, 40 * header.readUInt16LE(6));
  const readAddress = (address: number, length: number): Buffer => {
    for (let at = 0; at < sections.length; at += 40) {
      const offset = address - sections.readUInt32LE(at + 12);
      if (offset >= 0 && offset < sections.readUInt32LE(at + 16)) {
        return source.readUpTo(sections.readUInt32LE(at + 20) + offset, length);
      }
    }
    return Buffer.alloc(0);
  };

  const root = optional.readUInt32LE(optional.readUInt16LE(0) === 0x20b ? 128 : 112);
  if (root === 0) return undefined;
  // The tree's levels are type, name and language. Below the type, the first entry serves.
  let offset = 0;
  for (const wanted of [versionResourceType, undefined, undefined]) {
    const directory = readAddress(root + offset, 16);
    const entries = readAddress(root + offset + 16, 8 * (directory.readUInt16LE(12) + directory.readUInt16LE(14)));
    let at = 0;
    while (at < entries.length && wanted !== undefined && entries.readUInt32LE(at) !== wanted) at += 8;
    if (at >= entries.length) return undefined;
    offset = entries.readUInt32LE(at + 4) % subdirectoryBit;
  }
  const leaf = readAddress(root + offset, 8);
  return readAddress(leaf.readUInt32LE(0), Math.min(leaf.readUInt32LE(4), 0xffff));
}

interface VersionBlock {
  key: string;
  /** The block's value, then its children. */
  body: Buffer;
}

function* blocksIn(bytes: Buffer): Generator<VersionBlock> {
  for (let at = 0; at + 6 <= bytes.length; ) {
    const length = bytes.readUInt16LE(at);
    if (length < 6) return;
    const key = wideText(bytes.subarray(at + 6, at + length));
    const keyEnd = 8 + 2 * key.length;
    yield { key, body: bytes.subarray(at + keyEnd + paddingTo(4, keyEnd), at + length) };
    at += length + paddingTo(4, length);
  }
}

function wideText(bytes: Buffer): string {
  return bytes.toString("utf16le").split("\0", 1)[0] ?? "";
}

function parseVersionResource(resource: Buffer): Metadata {
  const [root] = blocksIn(resource);
  if (root?.key !== "VS_VERSION_INFO") return {};
  const fixed = root.body.subarray(0, resource.readUInt16LE(2));
  const details: Metadata = {};
  const tables = [...blocksIn(root.body.subarray(fixed.length))]
    .filter((block) => block.key === "StringFileInfo")
    .flatMap((block) => [...blocksIn(block.body)]);
  for (const { key, body } of tables.flatMap((table) => [...blocksIn(table.body)])) {
    const name = metadataNames.get(key);
    const value = wideText(body).trim().slice(0, 1024).toWellFormed();
    if (name && value) details[name] ??= value;
  }
  if (fixed.length >= 24) {
    const versionAt = (at: number): string => [2, 0, 6, 4].map((part) => fixed.readUInt16LE(at + part)).join(".");
    details.fileVersion ??= versionAt(8);
    details.productVersion ??= versionAt(16);
  }
  return details;
}
