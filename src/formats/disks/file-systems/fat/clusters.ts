import type { Bytes } from "../../bytes.ts";
import { Extents } from "../../extents.ts";
import { damaged } from "../../failures.ts";

export interface Clusters {
  volume: Bytes;
  size: number;
  count: number;
  /** Where cluster 2, the first, lies. */
  start: number;
  /** Undefined at the end of a chain. */
  next(cluster: number): number | undefined;
}

/** Without a size, the whole chain, of at most `limit` bytes. */
export function chainOf(clusters: Clusters, first: number, size: number | undefined, limit = size ?? 0): Extents {
  const extents = new Extents();
  // Brent's way to find a loop, which needs no list of what was seen.
  let mark = 0;
  let cluster: number | undefined = size === 0 ? undefined : first;
  for (let steps = 1; cluster !== undefined; steps++) {
    if (cluster < 2 || cluster >= clusters.count + 2) throw damaged("its chain of clusters is broken");
    if (cluster === mark || extents.end >= limit) throw damaged("its chain of clusters loops, or is too long");
    if ((steps & (steps - 1)) === 0) mark = cluster;
    extents.add(extents.end, clusters.size, clusters.volume, clusters.start + (cluster - 2) * clusters.size);
    cluster = clusters.next(cluster);
  }
  if (size !== undefined && extents.end < size) throw damaged("its chain of clusters is too short");
  extents.size = size ?? extents.end;
  return extents;
}

/** As if it were UTC. Undefined if it was never set. */
export function dosTime(date: number, time: number): number | undefined {
  if (date === 0) return undefined;
  return Date.UTC(1980 + (date >> 9), ((date >> 5) & 15) - 1, date & 31, time >> 11, (time >> 5) & 63, (time & 31) * 2);
}

export function serialAt(boot: Buffer, at: number): string {
  return boot.readUInt32LE(at).toString(16).toUpperCase().padStart(8, "0").replace(/^.{4}/, "$&-");
}

export const uncleanNote = "it was not unmounted cleanly";
