// The one facade: every operation, in this process here and over HTTP in `remote/`, with the same results.
// The fronts see it through `facade/`. `routes/` declares what the server and the client say to each other.

export { checkPaths } from "./check.ts";
export { type Basis, withClientSide } from "./client-side.ts";
export { diffPackages } from "./compare.ts";
export { bytesOf, unlessMissing } from "./harvesting.ts";
export { type Operations, operationsOn } from "./local.ts";
export { type OptionsOf, refusingUnknownOptions, repositoryOptions } from "./options.ts";
export { type Write, writeWhole } from "./output-file.ts";
export type { Backend, Port, Readiness, Services } from "./services.ts";
export { looksLikeDigest, withReport } from "./tagging.ts";
export type * from "./types.ts";
