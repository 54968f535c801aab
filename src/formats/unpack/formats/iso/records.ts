import { hasMagic } from "../../bytes/fields.ts";
import type { Source } from "../../bytes/source.ts";
import { corrupt } from "../../failures.ts";

export const sectorSize = 2048;

/** What Rock Ridge adds to a directory record. */
export interface RockRidge {
  name?: Buffer;
  /** With the file type bits. */
  mode?: number;
  /** The fields with the mode and owner, the times, and a symlink's target. They are parsed only on request. */
  posix?: Buffer;
  times?: Buffer;
  linkParts?: Buffer[];
  /** The real place of a folder that was moved, because ISO 9660 allows only eight levels. */
  movedTo?: number;
  /** This is such a folder, in the place that it was moved to. */
  isMoved?: boolean;
  isCompressed?: boolean;
}

export interface DirectoryRecord {
  name: Buffer;
  start: number;
  size: number;
  isFolder: boolean;
  /** The file goes on in the next record. */
  continues: boolean;
  isInterleaved: boolean;
  recordedAt: Buffer;
  systemUse: Buffer;
}

export function parseRecord(bytes: Buffer): DirectoryRecord {
  const nameLength = bytes.readUInt8(32);
  // Numbers are stored in both byte orders, which is the only redundancy that the format has.
  if (bytes.readUInt32LE(2) !== bytes.readUInt32BE(6) || bytes.readUInt32LE(10) !== bytes.readUInt32BE(14)) {
    throw corrupt("a directory record is damaged");
  }
  return {
    name: bytes.subarray(33, 33 + nameLength),
    start: (bytes.readUInt32LE(2) + bytes.readUInt8(1)) * sectorSize,
    size: bytes.readUInt32LE(10),
    isFolder: (bytes.readUInt8(25) & 0x02) !== 0,
    continues: (bytes.readUInt8(25) & 0x80) !== 0,
    isInterleaved: bytes[26] !== 0,
    recordedAt: bytes.subarray(18, 25),
    systemUse: bytes.subarray(33 + nameLength + 1 - (nameLength % 2)),
  };
}

/** The record named "." that a folder starts with, and that has the folder's size. */
export function ownRecord(image: Source, start: number): DirectoryRecord {
  const record = parseRecord(image.read(start, image.read(start, 1).readUInt8()));
  if (!record.isFolder) throw corrupt("a folder is damaged");
  return record;
}

/** A folder's records, without "." and "..". */
export function* recordsIn(folder: Source): Generator<DirectoryRecord> {
  for (let position = 0; position < folder.size; position += sectorSize) {
    const sector = folder.readUpTo(position, sectorSize);
    for (let at = 0, length = sector[0]; length; at += length, length = sector[at]) {
      const record = parseRecord(sector.subarray(at, at + length));
      if (record.name.length > 1 || (record.name[0] ?? 0) > 1) yield record;
    }
  }
}

export function announcesRockRidge(root: DirectoryRecord): boolean {
  return hasMagic(root.systemUse, "SP\x07\x01\xbe\xef");
}

export function rockRidgeOf(image: Source, systemUse: Buffer): RockRidge {
  const found: RockRidge = {};
  const areas = [systemUse];
  for (const area of areas) {
    for (let at = 0, length = area[2] ?? 0; length >= 4; at += length, length = area[at + 2] ?? 0) {
      const field = area.subarray(at, at + length);
      const signature = field.toString("latin1", 0, 2);
      if (signature === "ST") break;
      if (signature === "NM") found.name = Buffer.concat([found.name ?? Buffer.alloc(0), field.subarray(5)]);
      else if (signature === "PX") {
        found.mode = field.readUInt32LE(4);
        found.posix = field;
      } else if (signature === "TF") found.times = field;
      else if (signature === "SL") found.linkParts = [...(found.linkParts ?? []), field.subarray(5)];
      else if (signature === "CL") found.movedTo = field.readUInt32LE(4) * sectorSize;
      else if (signature === "RE") found.isMoved = true;
      else if (signature === "ZF" || signature === "Z2") found.isCompressed = true;
      else if (signature === "CE") {
        const start = field.readUInt32LE(4) * sectorSize + field.readUInt32LE(12);
        if (areas.push(image.read(start, Math.min(field.readUInt32LE(20), sectorSize))) > 32) {
          throw corrupt("Rock Ridge fields run in a circle");
        }
      }
    }
  }
  return found;
}
