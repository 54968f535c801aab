// Upstreams: the named places that a curator trusts to supply packages and hash lists.
// Naming one fetches nothing. What is taken from one is verified against its keys, unless it was allowed to have none.

export { takeWanted } from "./take.ts";
export type * from "./types.ts";
export { upstreamsOn } from "./upstreams.ts";
