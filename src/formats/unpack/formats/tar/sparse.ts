import type { ByteReader } from "../../bytes/reader.ts";
import { chunkSize } from "../../bytes/source.ts";
import { corrupt, unsupported } from "../../failures.ts";
import { blockSize, decimalOf, numberAt } from "./header.ts";

/** The offset and length of each stored piece of a sparse file, one after the other. */
export type SparseMap = number[];

const longestMap = 2_000_000;
const zeros = Buffer.alloc(chunkSize);

function checkLength(map: SparseMap): void {
  if (map.length > longestMap) throw unsupported(`a sparse file of more than ${longestMap / 2} pieces`);
}

/** GNU's own format has four pieces in the header, and 21 in each block that extends it. */
export async function readGnuMap(header: Buffer, reader: ByteReader): Promise<SparseMap> {
  const map: SparseMap = [];
  for (let area = header.subarray(386, 483); ; area = (await reader.read(blockSize)).subarray(0, 505)) {
    for (let at = 0; at + 24 < area.length && area[at] !== 0; at += 24) {
      map.push(numberAt(area, at), numberAt(area, at + 12));
    }
    checkLength(map);
    if (area.at(-1) === 0) return map;
  }
}

/** Pax format 1.0 has the map in front of the data, as lines: a count of pieces, then their numbers. */
export async function readLeadingMap(reader: ByteReader): Promise<SparseMap> {
  const map: SparseMap = [];
  let count: number | undefined;
  let partialLine = "";
  while (count === undefined || map.length < 2 * count) {
    if (partialLine.length > 20) throw corrupt("the map of a sparse file is malformed");
    const lines = (partialLine + (await reader.read(blockSize)).toString("latin1")).split("\n");
    partialLine = lines.pop() ?? "";
    for (const line of lines) {
      if (count === undefined) count = decimalOf(line);
      else map.push(decimalOf(line));
    }
    checkLength(map);
  }
  return map;
}

/** The file as it would be extracted, holes filled with zeros. */
export async function* expandSparse(
  reader: ByteReader,
  map: SparseMap,
  size: number,
  dataEnd: number,
): AsyncGenerator<Buffer> {
  let position = 0;
  for (let index = 0; index + 1 < map.length; index += 2) {
    const [offset = 0, length = 0] = map.slice(index, index + 2);
    if (offset < position || offset + length > size) throw corrupt("the pieces of a sparse file are out of order");
    yield* hole(offset - position);
    yield* reader.take(length);
    position = offset + length;
  }
  if (reader.position !== dataEnd) throw corrupt("the map of a sparse file does not match its data");
  yield* hole(size - position);
}

function* hole(length: number): Generator<Buffer> {
  for (let left = length; left > 0; left -= zeros.length) yield zeros.subarray(0, Math.min(left, zeros.length));
}
