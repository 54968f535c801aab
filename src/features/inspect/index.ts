// All that can be said of one file: its type, its signatures, and the known files that it is nearest to.
// These are facts to show. None of them gives or changes a verdict.

export type { OneSignature, Signature, SignatureState } from "../../formats/signatures/index.ts";
export { type InspectView, inspect, inspectHash, renamedFrom } from "./inspect.ts";
export { LikenessIndex, type LikenessSnapshot } from "./likeness-index.ts";
export { type Comparing, compareWith, nearestKnown } from "./nearest-known.ts";
export { FactReaders } from "./readers.ts";
export { rootsAt } from "./roots.ts";
export { similarFiles } from "./similar.ts";
export type * from "./types.ts";
export type { FileFacts } from "./worker.ts";
