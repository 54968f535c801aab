export { Lirs } from "./lirs.ts";
export { type Entry, type Lifetimes, Region, type RegionStats } from "./region.ts";
export type { Tier } from "./tier.ts";
