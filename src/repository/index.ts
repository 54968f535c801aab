// The one facade: every operation, in this process here and over HTTP in `remote/`, with the same results.
// The fronts call only this. A front checks the caller's role; what that caller may vouch for is decided here or below.

export { checkPaths } from "./check.ts";
export { diffPackages } from "./compare.ts";
export { bytesOf, unlessMissing } from "./harvesting.ts";
export { type Operations, operationsOn, storedContentOf } from "./local.ts";
export { type OptionsOf, refusingUnknownOptions, repositoryOptions } from "./options.ts";
export { type Write, writeWhole } from "./output-file.ts";
export { type ReadServices, readsOn } from "./reads.ts";
export type { Backend, Port, Readiness, Services } from "./services.ts";
export { looksLikeDigest, withReport } from "./tagging.ts";
export type * from "./types.ts";
