import { type Bytes, cached, field, hasText, isPowerOfTwo, ofBuffer, read, slice, u64 } from "../../bytes.ts";
import { Extents } from "../../extents.ts";
import { damaged } from "../../failures.ts";
import { wideName } from "../file-system.ts";

// biome-ignore format: a list of numbers
export const attributeType = {
  standard: 0x10, list: 0x20, volumeName: 0x60, volumeState: 0x70, data: 0x80, indexRoot: 0x90, indexBlocks: 0xa0,
  reparse: 0xc0,
};

export interface Attribute {
  type: number;
  name: string;
  /** A long attribute goes on in other records. The first piece has its sizes. */
  pieces: [Buffer, ...Buffer[]];
}

export interface FileRecord {
  sequence: number;
  isFolder: boolean;
  attributes: Attribute[];
}

export const isResident = ({ pieces: [first] }: Attribute): boolean => first[8] === 0;
export const sizeOf = (attribute: Attribute): number =>
  isResident(attribute) ? attribute.pieces[0].readUInt32LE(16) : u64(attribute.pieces[0], 48);
export const findAttribute = ({ attributes }: FileRecord, type: number, name = ""): Attribute | undefined =>
  attributes.find((one) => one.type === type && one.name === name);

/** Each sector ends in a stamp that shows a torn write. This puts the real bytes back. */
export function withoutStamps(record: Buffer, magic: string): Buffer {
  const stamps = record.readUInt16LE(4);
  if (!hasText(record, magic) || record.readUInt16LE(6) !== record.length / 512 + 1)
    throw damaged(`a ${magic} record is not one`);
  for (let sector = 1; sector <= record.length / 512; sector++) {
    if (record.readUInt16LE(sector * 512 - 2) !== record.readUInt16LE(stamps))
      throw damaged("a record was half written");
    record.writeUInt16LE(record.readUInt16LE(stamps + sector * 2), sector * 512 - 2);
  }
  return record;
}

/** The master file table. */
export class Mft {
  readonly boot: Buffer;
  readonly clusterSize: number;
  readonly #recordSize: number;
  #table: Bytes;

  constructor(readonly volume: Bytes) {
    this.boot = read(volume, 0, 512);
    const sectors = this.boot.readUInt8(13);
    this.clusterSize = this.boot.readUInt16LE(11) * (sectors > 128 ? 2 ** (256 - sectors) : sectors);
    const perRecord = this.boot.readInt8(64);
    this.#recordSize = perRecord < 0 ? 2 ** -perRecord : perRecord * this.clusterSize;
    if (![this.clusterSize, this.#recordSize].every((size) => isPowerOfTwo(size) && size >= 512 && size <= 2 ** 21))
      throw damaged("its boot sector is impossible");
    this.#table = slice(volume, u64(this.boot, 48) * this.clusterSize, this.#recordSize);
    // The table describes itself, so each piece of that description is read through those before it.
    const useTable = (attributes: Attribute[]): void => {
      const data = attributes.find(({ type, name }) => type === attributeType.data && name === "");
      if (data && !isResident(data)) this.#table = cached(this.clustersOf(data));
    };
    useTable(attributesIn(this.#raw(0)));
    this.record(0, useTable);
  }

  record(number: number, onGrowth?: (attributes: Attribute[]) => void): FileRecord {
    const base = this.#raw(number);
    if (base.readUIntLE(32, 6) !== 0) throw damaged(`record ${number} is a part of another`);
    const own = attributesIn(base);
    const list = own.find(({ type }) => type === attributeType.list);
    const attributes = list ? this.#listed(number, this.valueOf(list), onGrowth) : own;
    return { sequence: base.readUInt16LE(16), isFolder: (base.readUInt16LE(22) & 2) !== 0, attributes };
  }

  #listed(number: number, list: Buffer, onGrowth?: (attributes: Attribute[]) => void): Attribute[] {
    const attributes: Attribute[] = [];
    if (list.length > 2 ** 18) throw damaged("its attribute list is too long");
    for (let at = 0; at < list.length; at += list.readUInt16LE(at + 4)) {
      const holder = list.readUIntLE(at + 16, 6);
      const record = this.#raw(holder);
      const found = attributesIn(record).find(
        ({ pieces }) => pieces[0].readUInt16LE(14) === list.readUInt16LE(at + 24),
      );
      const belongs = holder === number || record.readUIntLE(32, 6) === number;
      if (list.readUInt16LE(at + 4) < 26 || !belongs || found?.type !== list.readUInt32LE(at))
        throw damaged("its attribute list is broken");
      const last = attributes.at(-1);
      if (u64(list, at + 8) === 0) attributes.push(found);
      else if (last?.type === found.type && last.name === found.name) last.pieces.push(found.pieces[0]);
      else throw damaged("its attribute list is out of order");
      if (found.type === attributeType.data) onGrowth?.(attributes);
    }
    return attributes;
  }

  #raw(number: number): Buffer {
    const record = withoutStamps(read(this.#table, number * this.#recordSize, this.#recordSize), "FILE");
    if (!(record.readUInt16LE(22) & 1)) throw damaged(`record ${number} is not in use`);
    return record;
  }

  /** Of a small attribute that is not compressed. */
  valueOf(attribute: Attribute): Buffer {
    const [first] = attribute.pieces;
    if (isResident(attribute)) return field(first, first.readUInt16LE(20), sizeOf(attribute));
    return read(this.clustersOf(attribute), 0, sizeOf(attribute));
  }

  bytesOf(attribute: Attribute): Bytes {
    return isResident(attribute) ? ofBuffer(this.valueOf(attribute)) : this.clustersOf(attribute);
  }

  /** All that the run lists map, and no more. */
  clustersOf({ pieces }: Attribute): Extents {
    const { clusterSize, volume } = this;
    const extents = new Extents();
    for (const piece of pieces) {
      if (u64(piece, 16) * clusterSize !== extents.end) throw damaged("its run lists have a gap");
      let cluster = 0;
      for (let at = piece.readUInt16LE(32); piece.readUInt8(at) !== 0; ) {
        const lengthWidth = piece.readUInt8(at) & 15;
        const offsetWidth = piece.readUInt8(at) >> 4;
        const length = lengthWidth ? piece.readUIntLE(at + 1, Math.min(lengthWidth, 6)) : 0;
        if (offsetWidth) cluster += piece.readIntLE(at + 1 + lengthWidth, Math.min(offsetWidth, 6));
        if (length === 0 || cluster < 0) throw damaged("a run is impossible");
        extents.add(extents.end, length * clusterSize, offsetWidth ? volume : undefined, cluster * clusterSize);
        at += 1 + lengthWidth + offsetWidth;
      }
      const last = Number(piece.readBigInt64LE(24));
      if (extents.end > 0 && (last + 1) * clusterSize !== extents.end) throw damaged("a run list has the wrong length");
    }
    extents.size = extents.end;
    return extents;
  }
}

function attributesIn(record: Buffer): Attribute[] {
  const attributes: Attribute[] = [];
  for (let at = record.readUInt16LE(20); record.readInt32LE(at) !== -1; ) {
    const piece = field(record, at, record.readUInt32LE(at + 4));
    const name = piece.readUInt8(9) ? wideName(field(piece, piece.readUInt16LE(10), piece.readUInt8(9) * 2)) : "";
    attributes.push({ type: piece.readUInt32LE(0), name, pieces: [piece] });
    at += piece.length;
  }
  return attributes;
}
