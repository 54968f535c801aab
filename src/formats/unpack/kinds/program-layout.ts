import { beforeNul } from "../bytes/fields.ts";
import type { Source } from "../bytes/source.ts";

export interface PeLayout {
  sections: Map<string, { start: number; size: number }>;
  /** Of the last section. */
  end: number;
  /** Where a signature at the end of the file starts, or else the file's size. */
  unsignedSize: number;
}

export function peLayoutOf(source: Source): PeLayout {
  const start = source.read(60, 4).readUInt32LE(0);
  const header = source.read(start, 24);
  const optional = source.read(start + 24, header.readUInt16LE(20));
  const table = source.read(start + 24 + optional.length, 40 * header.readUInt16LE(6));
  const sections: PeLayout["sections"] = new Map();
  let end = start + 24 + optional.length + table.length;
  for (let at = 0; at < table.length; at += 40) {
    const section = { start: table.readUInt32LE(at + 20), size: table.readUInt32LE(at + 16) };
    sections.set(beforeNul(table.subarray(at, at + 8)).toString("latin1"), section);
    if (section.size > 0) end = Math.max(end, section.start + section.size);
  }
  const entry = optional.readUInt16LE(0) === 0x20b ? 144 : 128;
  const signature = entry + 8 <= optional.length ? optional.readUInt32LE(entry) : 0;
  const endsFile = signature >= end && signature + optional.readUInt32LE(entry + 4) === source.size;
  return { sections, end, unsignedSize: endsFile ? signature : source.size };
}

/** Linkers put the section table last. A program that has none ends with its last segment. */
export function elfEnd(source: Source): number {
  const header = source.read(0, 64);
  const wide = header[4] === 2;
  const number = (bytes: Buffer, at: number, length: number): number => {
    const field = [...bytes.subarray(at, at + length)];
    return (header[5] === 1 ? field.reverse() : field).reduce((value, byte) => value * 256 + byte, 0);
  };
  const word = wide ? 8 : 4;
  const short = (index: number): number => number(header, (wide ? 54 : 42) + 2 * index, 2);
  let end = number(header, 24 + 2 * word, word) + short(2) * short(3);
  if (end > 0) return end;
  const entrySize = wide ? 56 : 32;
  const segments = source.read(number(header, 24 + word, word), entrySize * short(1));
  for (let at = 0; at < segments.length; at += entrySize)
    end = Math.max(end, number(segments, at + word, word) + number(segments, at + 4 * word, word));
  return end;
}
