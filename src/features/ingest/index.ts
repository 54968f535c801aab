// `add`: turns paths, shares and downloads into packages. It hashes, stores and unpacks on other threads.
// Bytes are durable before the catalog names them, and a package appears whole or not at all.

export { type AddContext, type AddOptions, type AddResult, addPlaces, type PathFailure } from "./add.ts";
export type { AddedPackage } from "./added-package.ts";
export { fillDraft, type Input, type InputSource } from "./assembly.ts";
export type { Destination, Drafted, Harvest, PackageRun, PlannedPackage } from "./destination.ts";
export { type DownloadSettings, fromUrl } from "./downloads.ts";
export { IngestThreads } from "./ingest-threads.ts";
export { LocalDestination } from "./local-destination.ts";
export { checkedOptions, type PackageOptions, refuseJudgement } from "./options.ts";
export { together } from "./planning.ts";
export { noRemarks } from "./remarks.ts";
export { signerOfFile } from "./verification.ts";
