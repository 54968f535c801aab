// Upstreams: the named places that a curator trusts to supply packages.
// Naming one fetches nothing. What is taken from one is verified against its keys, unless it was allowed to have none.

export { type Add, takeFrom, type WantedRelease } from "./take.ts";
export { type Upstream, type UpstreamOptions, type UpstreamStore, type Upstreams, upstreamsOn } from "./upstreams.ts";
