import { nameFromBytes } from "../../../../domain/index.ts";
import type { Source } from "../../bytes/source.ts";
import { corrupt } from "../../failures.ts";

export interface Address {
  partition: number;
  block: number;
}

export interface Partitions {
  blockSize: number;
  areas: Source[];
}

// biome-ignore format: from ECMA-167
export const tag = {
  anchor: 2, partition: 5, logicalVolume: 6, terminator: 8,
  fileSet: 256, fileName: 257, moreExtents: 258, fileEntry: 261, extendedFileEntry: 266,
};

const crcTable = Uint16Array.from({ length: 256 }, (_, byte) => {
  let value = byte << 8;
  for (let bit = 0; bit < 8; bit++) value = (value << 1) ^ (value & 0x8000 ? 0x1021 : 0);
  return value;
});

/** Each descriptor starts with its type, a sum over that start, and a CRC over the rest. */
export function checkedDescriptor(bytes: Buffer, ...ids: number[]): Buffer {
  let sum = 0;
  for (let at = 0; at < 16; at++) sum += at === 4 ? 0 : bytes.readUInt8(at);
  let crc = 0;
  for (const byte of bytes.subarray(16, 16 + bytes.readUInt16LE(10)))
    crc = ((crc << 8) ^ (crcTable[(crc >> 8) ^ byte] as number)) & 0xffff;
  if (ids.includes(bytes.readUInt16LE(0)) && sum % 256 === bytes[4] && crc === bytes.readUInt16LE(8)) return bytes;
  throw corrupt("a UDF descriptor is damaged");
}

/** Of a long allocation descriptor. */
export function addressAt(bytes: Buffer, at: number): Address {
  return { block: bytes.readUInt32LE(at + 4), partition: bytes.readUInt16LE(at + 8) };
}

export function areaAt({ areas, blockSize }: Partitions, { partition, block }: Address, size: number): Source {
  const area = areas[partition];
  if (!area) throw corrupt("a UDF partition is missing");
  return area.slice(block * blockSize, size);
}

/** The first byte says whether characters have 8 bits or 16. */
export function textOf(bytes: Buffer): string {
  const units = bytes.subarray(1);
  if (bytes[0] !== 8 && (bytes[0] !== 16 || units.length % 2)) throw corrupt("a UDF name is damaged");
  const text = bytes[0] === 8 ? units.toString("latin1") : Buffer.from(units).swap16().toString("utf16le");
  return nameFromBytes(Buffer.from(text));
}
