import { quoted } from "../../../domain/index.ts";
import { type Bytes, hasText, read, u64, untilNul } from "../bytes.ts";
import { endsInAdler32 } from "../codecs/checksums.ts";
import { damaged, faultOf, unsupported } from "../failures.ts";
import type { ImageFile } from "./image.ts";

export interface ChunkTable {
  segment: Bytes;
  first: number;
  count: number;
  base: number;
  /** Where its entries lie, and their spare copy. */
  copies: number[];
  hasChecksum: boolean;
  /** Of its last chunk. */
  dataEnd: number;
}

export interface Sections {
  volume?: Buffer;
  tables: ChunkTable[];
  unreadSectors: [first: number, count: number][];
  stored: { md5?: string; sha1?: string };
  faults: string[];
}

export const ewfMagic = "EVF\t\r\n\xff\0";
const descriptorSize = 76;

/** It stops at the first damage, since the chunks after that cannot be numbered. */
export function readSegments(first: ImageFile): Sections {
  const sections: Sections = { tables: [], unreadSectors: [], stored: {}, faults: [] };
  if (read(first, 0, 13).readUInt16LE(9) !== 1) throw unsupported("a later segment of an E01 image without the first");
  try {
    for (let number = 1; ; number++) {
      const name = segmentName(first.name, number);
      const segment = number === 1 ? first : first.beside(name);
      if (!segment) throw damaged(`its segment ${quoted(name)} is missing`);
      const header = read(segment, 0, 13);
      if (!hasText(header, ewfMagic) || header.readUInt16LE(9) !== number)
        throw damaged(`${quoted(name)} is not its segment ${number}`);
      if (readSections(segment, sections) === "done") break;
    }
  } catch (error) {
    sections.faults.push(faultOf(error).message);
  }
  return sections;
}

/** E01 to E99, then EAA to ZZZ. */
function segmentName(first: string, number: number): string {
  const initial = first.at(-3) ?? "E";
  if (number < 100) return first.slice(0, -2) + String(number).padStart(2, "0");
  const a = initial === initial.toLowerCase() ? 97 : 65;
  const index = number - 100;
  const letters = [
    initial.charCodeAt(0) + Math.floor(index / 676),
    a + (Math.floor(index / 26) % 26),
    a + (index % 26),
  ];
  return first.slice(0, -3) + String.fromCharCode(...letters);
}

function readSections(segment: Bytes, sections: Sections): "next" | "done" {
  let sectorsEnd: number | undefined;
  let lacksTable = false;
  for (let at = 13; ; ) {
    const descriptor = read(segment, at, descriptorSize);
    if (!endsInAdler32(descriptor)) throw damaged("an E01 section fails its checksum");
    const type = untilNul(descriptor.toString("latin1", 0, 16));
    if (lacksTable && type !== "table2") throw damaged("an E01 chunk table fails its checksum");
    if (type === "next" || type === "done") return type;
    const end = u64(descriptor, 16);
    const start = at + descriptorSize;
    if (end < start) throw damaged("its E01 sections loop");
    const checked = (length: number): Buffer => {
      const body = read(segment, start, length);
      if (!endsInAdler32(body)) throw damaged(`its E01 ${type} section fails its checksum`);
      return body;
    };
    if (type === "volume" || type === "disk" || type === "data") {
      const volume = checked(Math.min(end - start, 1052));
      sections.volume ??= volume;
      const setOf = (one: Buffer): Buffer => one.subarray(64, 80);
      if (setOf(volume).some(Boolean) && !setOf(volume).equals(setOf(sections.volume)))
        throw damaged("a segment belongs to another image");
    } else if (type === "sectors") sectorsEnd = end;
    else if (type === "table2" && !lacksTable) sections.tables.at(-1)?.copies.push(start + 24);
    else if (type === "table" || type === "table2") {
      lacksTable = type === "table" && !endsInAdler32(read(segment, start, 24));
      if (!lacksTable) addTable(sections.tables, segment, checked(24), { start, end, sectorsEnd });
    } else if (type === "hash") sections.stored.md5 = digestIn(checked(36), 0, 16) ?? sections.stored.md5;
    else if (type === "digest") {
      const body = checked(80);
      sections.stored = { md5: digestIn(body, 0, 16) ?? sections.stored.md5, sha1: digestIn(body, 16, 36) };
    } else if (type === "error2") {
      const ranges = read(segment, start + 520, checked(520).readUInt32LE(0) * 8);
      for (let index = 0; index < ranges.length; index += 8)
        sections.unreadSectors.push([ranges.readUInt32LE(index), ranges.readUInt32LE(index + 4)]);
    }
    at = end;
  }
}

function addTable(
  tables: ChunkTable[],
  segment: Bytes,
  header: Buffer,
  { start, end, sectorsEnd }: { start: number; end: number; sectorsEnd?: number },
): void {
  const last = tables.at(-1);
  const count = header.readUInt32LE(0);
  tables.push({
    segment,
    first: last ? last.first + last.count : 0,
    count,
    base: u64(header, 8),
    copies: [start + 24],
    // The oldest writers put the chunks into the table's own section.
    hasChecksum: sectorsEnd !== undefined && end >= start + 28 + count * 4,
    dataEnd: sectorsEnd ?? end,
  });
}

function digestIn(body: Buffer, start: number, end: number): string | undefined {
  return body.subarray(start, end).some(Boolean) ? body.toString("hex", start, end) : undefined;
}
