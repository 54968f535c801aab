import { chunkSize, type Source } from "../unpack/bytes/source.ts";

export interface Differences {
  /** Changed, added or taken out. Where code has moved, that is far more than was edited. */
  bytes: number;
  /** How many stretches they lie in. */
  places: number;
  /** The first of those, by their offsets in the file that was asked about. A length of 0 marks a removal. */
  ranges: { offset: number; length: number }[];
}

const namedRanges = 20;
/** Changes this close together are one stretch. */
const gap = 8;

/** Offset by offset, or as one insertion, removal or replacement if that explains it with fewer bytes. */
export function differencesOf(file: Source, original: Source): Differences {
  const shared = Math.min(file.size, original.size);
  const longer = Math.max(file.size, original.size);
  const found: Differences = { bytes: 0, places: 0, ranges: [] };
  let last: Differences["ranges"][number] | undefined;
  function note(offset: number, length: number): void {
    if (last && offset - (last.offset + last.length) < gap) last.length = offset + length - last.offset;
    else {
      last = { offset, length };
      if (++found.places <= namedRanges) found.ranges.push(last);
    }
  }
  for (let start = 0; start < shared; start += chunkSize) {
    const length = Math.min(chunkSize, shared - start);
    const [mine, theirs] = [file.read(start, length), original.read(start, length)];
    if (mine.equals(theirs)) continue;
    for (let at = 0; at < length; at++) {
      if (mine[at] === theirs[at]) continue;
      found.bytes++;
      note(start + at, 1);
    }
  }
  if (shared === longer) return found;
  note(shared, file.size - shared);
  found.bytes += longer - shared;

  const offset = found.ranges[0]?.offset ?? 0;
  const same = offset + sameAtEnd(file, original, shared - offset);
  if (longer - same >= found.bytes) return found;
  return { bytes: longer - same, places: 1, ranges: [{ offset, length: file.size - same }] };
}

function sameAtEnd(left: Source, right: Source, most: number): number {
  for (let same = 0; same < most; same += chunkSize) {
    const length = Math.min(chunkSize, most - same);
    const [mine, theirs] = [left, right].map((one) => one.read(one.size - same - length, length)) as [Buffer, Buffer];
    if (!mine.equals(theirs)) return same + length - 1 - mine.findLastIndex((byte, at) => byte !== theirs[at]);
  }
  return most;
}
