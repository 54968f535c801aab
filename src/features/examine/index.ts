// `examine`: from a whole system to the few paths worth reading. It judges content in its place.
// Evidence never vouches for itself, is never written to or run, and what was not verified is counted and named.

export { examine } from "./examine.ts";
export { type OutputFormat, writerOf } from "./output/formats.ts";
export type * from "./types.ts";
