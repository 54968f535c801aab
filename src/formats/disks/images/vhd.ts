import { type Bytes, cached, hasText, inUnits, read, readUpTo, slice, u64be, untilNul, uuidAt } from "../bytes.ts";
import { damaged, unsupported } from "../failures.ts";
import { type Image, type ImageFile, type OpenParent, readInherited } from "./image.ts";

const diskType = { fixed: 2, dynamic: 3, differencing: 4 };

function isSound(record: Buffer, cookie: string, sumAt: number): boolean {
  if (record.length < 512 || !hasText(record, cookie)) return false;
  const sum = record.reduce((all, byte, at) => (at >= sumAt && at < sumAt + 4 ? all : all + byte), 0);
  return ~sum >>> 0 === record.readUInt32BE(sumAt);
}

/** At the end. A dynamic image has a copy at its start, which outlasts a cut. */
export function vhdFooter(file: Bytes): Buffer | undefined {
  const places = [Math.max(0, file.size - 512), 0];
  return places.map((at) => readUpTo(file, at, 512)).find((footer) => isSound(footer, "conectix", 64));
}

export function openVhd(file: ImageFile, openParent: OpenParent): Image {
  const footer = vhdFooter(file);
  if (!footer) throw damaged("its VHD footer fails its checksum");
  const size = u64be(footer, 48);
  const type = footer.readUInt32BE(60);
  const identity = uuidAt(footer, 68);
  if (type === diskType.fixed) return { disk: slice(slice(file, 0, file.size - 512), 0, size), identity };
  if (type !== diskType.dynamic && type !== diskType.differencing) throw unsupported(`VHD type ${type}`);
  const header = read(file, u64be(footer, 16), 1024);
  if (!isSound(header, "cxsparse", 36)) throw damaged("its VHD header fails its checksum");
  const blockSize = header.readUInt32BE(32);
  const bitmapSize = Math.ceil(blockSize / 4096 / 512) * 512;
  const parentName = untilNul(Buffer.from(header.subarray(64, 576)).swap16().toString("utf16le"));
  const parent = type === diskType.differencing ? openParent(parentName, { identity: uuidAt(header, 40) }) : undefined;
  const tables = cached(file);

  const disk = inUnits(size, blockSize, (into, block, within) => {
    if (block >= header.readUInt32BE(28)) throw damaged("its block table is too short");
    const sector = read(tables, u64be(header, 16) + block * 4, 4).readUInt32BE(0);
    if (sector === 0xffffffff) return readInherited(parent, into, block * blockSize + within);
    if (sector === 0) throw damaged("a block lies over the image's header");
    const data = sector * 512 + bitmapSize;
    if (!parent) return file.readInto(into, data + within);
    const bitmap = read(tables, sector * 512, bitmapSize);
    inUnits(blockSize, 512, (piece, index, offset) => {
      if (bitmap.readUInt8(index >> 3) & (0x80 >> (index & 7))) file.readInto(piece, data + index * 512 + offset);
      else readInherited(parent, piece, block * blockSize + index * 512 + offset);
    }).readInto(into, within);
  });
  return { disk, identity };
}
