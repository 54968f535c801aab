import type { Source } from "../bytes/source.ts";
import { corrupt } from "../failures.ts";

/** A decoder stops quietly at bytes that start no stream, though they may be a further stream that is damaged. */
export function checkOnlyPadding(rest: Source, compression: string): void {
  for (const chunk of rest.chunks()) {
    if (chunk.some((byte) => byte !== 0)) throw corrupt(`other bytes follow its ${compression} data`);
  }
}
