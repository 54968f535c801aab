import { cached, guidAt, hasText, inUnits, isPowerOfTwo, read, readUpTo, u64 } from "../bytes.ts";
import { hasOwnCrc32c } from "../codecs/checksums.ts";
import { damaged } from "../failures.ts";
import { type Image, type ImageFile, type OpenParent, readInherited } from "./image.ts";

const region = { blocks: "2dc27766-f623-4200-9d64-115e9bfd4a08", metadata: "8b7ca206-4790-4b9a-b8fe-575f050f886e" };
const item = {
  parameters: "caa16737-fa36-4d43-b3b6-33f0aa44e76b",
  size: "2fa54224-cd1b-4876-b211-5dbed83bf4b8",
  sectorSize: "8141bf1d-a96f-4709-ba47-f233a8faab5f",
  parent: "a8d35f2d-b30b-454d-abf7-d3d84834ab0c",
};
const state = { absent: 0, present: 6, partlyPresent: 7 };
const kib = 1024;

/** MS-VHDX. */
export function openVhdx(file: ImageFile, openParent: OpenParent): Image {
  const soundAt = (places: number[], length: number, magic: string): Buffer[] =>
    places.map((at) => readUpTo(file, at * kib, length)).filter((one) => hasText(one, magic) && hasOwnCrc32c(one, 4));
  const [header] = soundAt([64, 128], 4 * kib, "head").sort((left, right) => u64(right, 8) - u64(left, 8));
  const [regions] = soundAt([192, 256], 64 * kib, "regi");
  if (!header || !regions) throw damaged("its VHDX headers fail their checksums");
  const blockTable = u64(entryOf(regions, 16, regions.readUInt32LE(8), region.blocks), 16);
  const metadataAt = u64(entryOf(regions, 16, regions.readUInt32LE(8), region.metadata), 16);
  const metadata = read(file, metadataAt, 64 * kib);
  function value(id: string): Buffer {
    const entry = entryOf(metadata, 32, metadata.readUInt16LE(10), id);
    return read(file, metadataAt + entry.readUInt32LE(16), entry.readUInt32LE(20));
  }
  const blockSize = value(item.parameters).readUInt32LE(0);
  const sectorSize = value(item.sectorSize).readUInt32LE(0);
  if (!isPowerOfTwo(blockSize) || blockSize < 2 ** 20 || (sectorSize !== 512 && sectorSize !== 4096))
    throw damaged("its block size is impossible");
  const blocksPerChunk = (2 ** 23 * sectorSize) / blockSize;
  const locator = value(item.parameters).readUInt32LE(4) & 2 ? pairsOf(value(item.parent)) : undefined;
  const parent =
    locator &&
    openParent(locator.get("relative_path") ?? locator.get("absolute_win32_path") ?? "", {
      identity: locator.get("parent_linkage")?.slice(1, -1).toLowerCase(),
    });
  const tables = cached(file);
  function blockEntry(index: number): { kind: number; at: number } {
    const entry = read(tables, blockTable + index * 8, 8);
    return { kind: entry.readUInt8(0) & 7, at: (entry.readUIntLE(2, 6) - (entry.readUInt8(2) & 15)) * 2 ** 16 };
  }

  const disk = inUnits(u64(value(item.size), 0), blockSize, (into, block, within) => {
    const chunk = Math.floor(block / blocksPerChunk);
    const { kind, at } = blockEntry(block + chunk);
    if (kind === state.absent) return readInherited(parent, into, block * blockSize + within);
    if (kind < 4) return void into.fill(0);
    if (kind === state.present && at > 0) return file.readInto(into, at + within);
    const bitmap = blockEntry((chunk + 1) * (blocksPerChunk + 1) - 1);
    if (kind !== state.partlyPresent || !parent || bitmap.kind !== state.present) throw damaged("a block has no state");
    const bitmapSize = blockSize / sectorSize / 8;
    const bits = read(tables, bitmap.at + (block % blocksPerChunk) * bitmapSize, bitmapSize);
    inUnits(blockSize, sectorSize, (piece, index, offset) => {
      if (bits.readUInt8(index >> 3) & (1 << (index & 7))) file.readInto(piece, at + index * sectorSize + offset);
      else readInherited(parent, piece, block * blockSize + index * sectorSize + offset);
    }).readInto(into, within);
  });
  const hasLog = header.subarray(48, 64).some(Boolean);
  const notes = hasLog ? ["its VHDX log was not replayed, so its latest changes may be missing"] : [];
  return { disk, notes, identity: guidAt(header, 32) };
}

function entryOf(table: Buffer, start: number, count: number, id: string): Buffer {
  for (let at = start; at < start + count * 32; at += 32) if (guidAt(table, at) === id) return table.subarray(at);
  throw damaged("its VHDX metadata is incomplete");
}

function pairsOf(locator: Buffer): Map<string, string> {
  const text = (offsetAt: number, lengthAt: number): string => {
    const start = locator.readUInt32LE(offsetAt);
    return locator.toString("utf16le", start, start + locator.readUInt16LE(lengthAt));
  };
  const places = Array.from({ length: Math.min(locator.readUInt16LE(18), 32) }, (_, index) => 20 + index * 12);
  return new Map(places.map((at) => [text(at, at + 8), text(at + 4, at + 10)]));
}
