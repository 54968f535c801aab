import { quoted } from "../../../domain/index.ts";
import { type Bytes, cached, hasText, inUnits, read, readUpTo, remembering, slice, u64, untilNul } from "../bytes.ts";
import { inflated } from "../codecs/inflate.ts";
import { Extents } from "../extents.ts";
import { cutShort, damaged, encrypted, faultOf, unsupported } from "../failures.ts";
import { failing, type Image, type ImageFile, type OpenParent, readInherited } from "./image.ts";

const flag = { zeroGrains: 4, compressed: 0x10000 };
const marker = { end: 0, table: 1, directory: 2, footer: 3 };
const largestDescriptor = 2 ** 20;
const extentLine = /^[ \t]*(?:RW|RDONLY|NOACCESS) +(\d+) +(\w+)(?: +"([^"\n]*)"(?: +(\d+))?)?/gm;

/** A descriptor with its extents, or one sparse extent that holds its own descriptor. */
export function openVmdk(file: ImageFile, openParent: OpenParent): Image {
  const head = readUpTo(file, 0, 512);
  const isSparse = hasText(head, "KDMV");
  const [start, length] = isSparse ? [u64(head, 28) * 512, u64(head, 36) * 512] : [0, file.size];
  const descriptor = untilNul(readUpTo(file, start, Math.min(length, largestDescriptor)).toString());
  const setting = (name: string): string | undefined =>
    new RegExp(`^${name} *= *"?([^"\r\n]*)`, "m").exec(descriptor)?.[1];
  if (setting("encryption.keySafe")) throw encrypted("the VMDK image");
  const parentName = setting("parentFileNameHint");
  const parentId = setting("parentCID")?.toLowerCase() ?? "ffffffff";
  const isChild = parentName !== undefined || parentId !== "ffffffff";
  const parent = isChild ? openParent(parentName ?? "", { identity: parentId }) : undefined;
  const identity = setting("CID")?.toLowerCase();
  const lines = [...descriptor.matchAll(extentLine)];
  if (isSparse && lines.length === 0) throw unsupported("one part of a split VMDK without its descriptor");
  if (isSparse) return { disk: sparseExtent(file, parent, 0), identity };

  const disk = new Extents();
  for (const [, sectors, type = "", name = "", offset = 0] of lines) {
    const size = Number(sectors) * 512;
    let extent: Bytes | undefined;
    try {
      const part = type === "ZERO" ? undefined : file.beside(name);
      if (!part && type !== "ZERO") throw damaged(`its part ${quoted(name)} is not in the image's folder`);
      if (part && type === "SPARSE") extent = sparseExtent(part, parent, disk.end);
      else if (part && (type === "FLAT" || type === "VMFS")) extent = slice(part, Number(offset) * 512, size);
      else if (part) throw unsupported(`a VMDK extent of type ${type}`);
    } catch (error) {
      extent = failing(size, faultOf(error));
    }
    disk.add(disk.end, size, extent, 0);
  }
  disk.size = disk.end;
  return { disk, identity };
}

function sparseExtent(file: Bytes, parent: Bytes | undefined, start: number): Bytes {
  const header = read(file, 0, 512);
  const flags = header.readUInt32LE(8);
  const size = u64(header, 12) * 512;
  const grainSize = u64(header, 20) * 512;
  const perTable = header.readUInt32LE(44);
  if (!hasText(header, "KDMV") || grainSize > 2 ** 24 || perTable === 0) throw damaged("a VMDK header is impossible");
  const tables = cached(file);
  // A stream has its directory at its end.
  const last = header.readInt32LE(60) === -1 ? readUpTo(file, Math.max(0, file.size - 1024), 512) : header;
  const scanned = hasText(last, "KDMV") && last.readInt32LE(60) !== -1 ? undefined : grainsOfCutStream(file, header);

  function sectorOf(grain: number): number {
    if (scanned && grain > scanned.last) throw cutShort();
    if (scanned) return scanned.sectors.get(grain) ?? 0;
    const table = read(tables, u64(last, 56) * 512 + Math.floor(grain / perTable) * 4, 4).readUInt32LE(0);
    return table && read(tables, table * 512 + (grain % perTable) * 4, 4).readUInt32LE(0);
  }
  const unpacked = remembering(Math.ceil(2 ** 22 / grainSize), (grain) => {
    const at = sectorOf(grain) * 512;
    const prefix = read(file, at, 12);
    if (u64(prefix, 0) * 512 !== grain * grainSize) throw damaged("a grain is not the one that its table names");
    const packed = read(file, at + 12, prefix.readUInt32LE(8));
    return inflated("zlib", packed, Math.min(grainSize, size - grain * grainSize), grainSize);
  });
  return inUnits(size, grainSize, (into, grain, within) => {
    const sector = sectorOf(grain);
    if (sector === 0) readInherited(parent, into, start + grain * grainSize + within);
    else if (sector === 1 && flags & flag.zeroGrains) into.fill(0);
    else if (flags & flag.compressed) into.set(unpacked(grain).subarray(within, within + into.length));
    else file.readInto(into, sector * 512 + within);
  });
}

/** Each grain of a stream says where it belongs, so those before a cut can be found without the directory. */
function grainsOfCutStream(file: Bytes, header: Buffer): { sectors: Map<number, number>; last: number } {
  const sectors = new Map<number, number>();
  let last = -1;
  for (let sector = u64(header, 64); sector * 512 + 16 <= file.size; ) {
    const prefix = read(file, sector * 512, 16);
    const length = prefix.readUInt32LE(8);
    if (length === 0 && prefix.readUInt32LE(12) === marker.end) break;
    if (length > 0) {
      const grain = u64(prefix, 0) / u64(header, 20);
      if (grain <= last) throw damaged("its stream is cut short, and its grains are out of order");
      last = grain;
      sectors.set(grain, sector);
    }
    sector += length > 0 ? Math.ceil((12 + length) / 512) : 1 + u64(prefix, 0);
  }
  return { sectors, last };
}
