export { checkPaths } from "./check.ts";
export { diffPackages } from "./compare.ts";
export { bytesOf, unlessMissing } from "./harvesting.ts";
export { looksLikeDigest, type Operations, operationsOn, storedContentOf } from "./local.ts";
export { type Write, writeWhole } from "./output-file.ts";
export { type ReadServices, readsOn } from "./reads.ts";
export type { Backend, Port, Readiness, Services } from "./services.ts";
export type * from "./types.ts";
