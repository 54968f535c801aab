// Walks folders and shares, and hashes their files on all cores, in path order.
// It writes nothing into what it reads, and whatever it does not read is an error or is counted as skipped.

export { chunkSize, isInner, type Location, OpenFile, type ReadableFile } from "../../runtime/files/index.ts";
export { Meter } from "./meter.ts";
export { inParallel, type Outcome } from "./parallel.ts";
export { isOnShare, openerFor, shares, sourceOf, withFile } from "./read.ts";
export { type HashedFile, Progress, Scanner, type ScanOptions } from "./scanner.ts";
export { type Entry, type FailedPath, type FoundFile, newSkipped, openRoot, type Skipped, walk } from "./walk.ts";
