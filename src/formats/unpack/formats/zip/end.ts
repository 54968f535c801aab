import { hasMagic, readUint64 } from "../../bytes/fields.ts";
import type { Source } from "../../bytes/source.ts";
import { notOpened, truncated } from "../../failures.ts";

export interface ZipDirectory {
  records: Source;
  count: number;
  /** To be added to each offset, where a prefix was put in front without adjusting them. */
  shift: number;
}

interface EndRecord {
  position: number;
  disk: number;
  count: number;
  size: number;
  offset: number;
}

const endRecordSize = 22;
const wideRecordSize = 56;
const locatorSize = 20;

export function findDirectory(source: Source): ZipDirectory {
  const start = source.readUpTo(0, 8);
  // What starts as a zip has no prefix. If it were given one, a cut zip would pass for the one stored inside it.
  const mayShift = !hasMagic(start, "PK\x03\x04");
  for (const end of endRecords(source, endRecordSize + 0xffff)) {
    if (end.disk > 0) throw notOpened("a part of a split zip");
    const shift = end.position - end.size - end.offset;
    const isSpanned = hasMagic(start, "PK\x07\x08");
    if (shift === 0 || (shift > 0 && mayShift && (!isSpanned || shift === 4) && startsDirectory(source, end)))
      return { records: source.slice(end.offset + shift, end.size), count: end.count, shift };
  }
  if (hasMagic(start, "PK\x07\x08")) throw notOpened("a part of a split zip");
  throw truncated("its central directory is missing or misplaced");
}

/** Whether a zip with members, or the last part of one, ends where `source` does, but for a signature's padding. */
export function endsInZip(source: Source, searched: number): boolean {
  return endRecords(source, searched, 7).some(
    (end) => end.offset + end.size <= end.position && startsDirectory(source, end),
  );
}

function startsDirectory(source: Source, { position, size }: EndRecord): boolean {
  return size > 0 && size <= position && hasMagic(source.readUpTo(position - size, 4), "PK\x01\x02");
}

/** From the last. The signature may also stand in a comment, or end a zip that is stored inside this one. */
function* endRecords(source: Source, searched: number, mostBytesAfter = searched): Generator<EndRecord> {
  const tailStart = Math.max(0, source.size - searched);
  const tail = source.read(tailStart, source.size - tailStart);
  for (let at = tail.length - endRecordSize; at >= 0; at--) {
    at = tail.lastIndexOf("PK\x05\x06", at, "latin1");
    if (at < 0) break;
    const after = tail.length - at - endRecordSize - tail.readUInt16LE(at + 20);
    if (after >= 0 && after <= mostBytesAfter) yield readEndRecord(source, tailStart + at);
  }
}

function readEndRecord(source: Source, position: number): EndRecord {
  const locator = position >= locatorSize ? source.read(position - locatorSize, locatorSize) : undefined;
  // Behind a prefix the locator points astray, and the record stands right in front of it.
  const starts =
    locator && hasMagic(locator, "PK\x06\x07") ? [readUint64(locator, 8), position - locatorSize - wideRecordSize] : [];
  for (const start of starts) {
    const wide = source.readUpTo(start, wideRecordSize);
    if (!hasMagic(wide, "PK\x06\x06")) continue;
    const [count = 0, size = 0, offset = 0] = [32, 40, 48].map((at) => readUint64(wide, at));
    return { position: start, disk: wide.readUInt32LE(16), count, size, offset };
  }
  const end = source.read(position, endRecordSize);
  const disk = end.readUInt16LE(4);
  const count = end.readUInt16LE(10);
  return { position, disk, count, size: end.readUInt32LE(12), offset: end.readUInt32LE(16) };
}
