import { type DiskError, damaged } from "../failures.ts";

export const undecodable = (): DiskError => damaged("compressed data cannot be decoded");

/** Repeats earlier output, and gives the new position. */
export function copyMatch(output: Uint8Array, at: number, distance: number, length: number): number {
  if (distance < 1 || distance > at || at + length > output.length) throw undecodable();
  for (let to = at; to < at + length; to++) output[to] = output[to - distance] as number;
  return at + length;
}
