// Cache regions in memory, with an optional shared tier. They know nothing of what they hold.
// Anything in them may be lost at any time.

export { Lirs } from "./lirs.ts";
export { type Entry, type Lifetimes, Region, type RegionStats } from "./region.ts";
export type { Tier } from "./tier.ts";
