import { swapNibbles, tlshBytes } from "./tlsh.ts";

/** Digests side by side, and what each belongs to. */
export interface DigestBlock {
  ids: ArrayLike<number>;
  digests: Uint8Array;
}

export interface Neighbour {
  id: number;
  distance: number;
}

function around(left: number, right: number, range: number): number {
  const apart = Math.abs(left - right);
  return Math.min(apart, range - apart);
}

function ratioCost(left: number, right: number): number {
  const apart = around(left, right, 16);
  return apart <= 1 ? apart : (apart - 1) * 12;
}

function byteCost(position: number, left: number, right: number): number {
  if (position === 0) return left === right ? 0 : 1;
  if (position === 1) {
    const apart = around(swapNibbles(left), swapNibbles(right), 256);
    return apart <= 1 ? apart : apart * 12;
  }
  if (position === 2) return ratioCost(left >> 4, right >> 4) + ratioCost(left & 15, right & 15);
  let cost = 0;
  for (let shift = 0; shift < 8; shift += 2) {
    const apart = Math.abs(((left >> shift) & 3) - ((right >> shift) & 3));
    cost += apart === 3 ? 6 : apart;
  }
  return cost;
}

/** The distance is a sum over the bytes, so one table of what each value costs at each place serves a whole scan. */
function costsFor(query: Uint8Array): Uint16Array {
  const costs = new Uint16Array(tlshBytes * 256);
  for (let at = 0; at < costs.length; at++) costs[at] = byteCost(at >> 8, query[at >> 8] as number, at & 0xff);
  return costs;
}

/** The `count` nearest within `farthest`, nearest first. It looks at all: the distance is no metric, so a tree could miss. */
export function nearestIn(
  blocks: Iterable<DigestBlock>,
  query: Uint8Array,
  count: number,
  farthest: number,
): Neighbour[] {
  const costs = costsFor(query);
  const nearest: Neighbour[] = [];
  let bound = farthest;
  for (const { ids, digests } of blocks) {
    for (let slot = 0; slot < ids.length; slot++) {
      const distance = distanceUpTo(bound, costs, digests, slot * tlshBytes);
      if (distance > bound) continue;
      const place = nearest.findLastIndex((other) => other.distance <= distance) + 1;
      nearest.splice(place, 0, { id: ids[slot] as number, distance });
      if (nearest.length > count) nearest.pop();
      if (nearest.length === count) bound = (nearest.at(-1) as Neighbour).distance - 1;
    }
  }
  return nearest;
}

/** Gives up once it is past the bound. */
function distanceUpTo(bound: number, costs: Uint16Array, digests: Uint8Array, start: number): number {
  let distance = 0;
  for (let at = 0; at < tlshBytes && distance <= bound; at += 5) {
    const row = at << 8;
    const from = start + at;
    distance +=
      (costs[row + (digests[from] as number)] as number) +
      (costs[row + 256 + (digests[from + 1] as number)] as number) +
      (costs[row + 512 + (digests[from + 2] as number)] as number) +
      (costs[row + 768 + (digests[from + 3] as number)] as number) +
      (costs[row + 1024 + (digests[from + 4] as number)] as number);
  }
  return distance;
}
