import type { Change } from "./read/changes.ts";

export type IdRange = readonly [first: number, last: number];

/** Sorted and without overlaps: one read must not give a row twice. */
export function mergedRanges(changes: readonly Change[]): IdRange[] {
  const result: [number, number][] = [];
  for (const { firstId: first, lastId: last } of changes.toSorted((left, right) => left.firstId - right.firstId)) {
    const previous = result.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else result.push([first, last]);
  }
  return result;
}

/** Cuts ranges into reads of at most this many ids. */
export function* inReads(ranges: readonly IdRange[], idsPerRead: number): Generator<IdRange[]> {
  let read: IdRange[] = [];
  let room = idsPerRead;
  for (let [first, last] of ranges) {
    while (first <= last) {
      const count = Math.min(room, last - first + 1);
      read.push([first, first + count - 1]);
      first += count;
      room -= count;
      if (room > 0) continue;
      yield read;
      read = [];
      room = idsPerRead;
    }
  }
  if (read.length > 0) yield read;
}
