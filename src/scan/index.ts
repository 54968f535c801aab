export { Meter } from "./meter.ts";
export { inParallel, type Outcome } from "./parallel.ts";
export { chunkSize, isOnShare, type Location, OpenFile, shares, withFile } from "./read.ts";
export { type HashedFile, Progress, Scanner, type ScanOptions } from "./scanner.ts";
export { type Entry, type FailedPath, type FoundFile, newSkipped, type Skipped, walk } from "./walk.ts";
