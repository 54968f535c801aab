// `add`: turns paths, shares and downloads into packages. It hashes, stores and unpacks on other threads.
// Bytes are durable before the catalog names them, and a package appears whole or not at all.

export { scratchFile, spool } from "../../runtime/scratch/index.ts";
export { type AddContext, type AddOptions, type AddResult, addPlaces, type PathFailure, together } from "./add.ts";
export type { Input, InputSource } from "./assembly.ts";
export type { Destination, Harvest, PlannedPackage } from "./destination.ts";
export { type DownloadSettings, fromUrl } from "./downloads.ts";
export { IngestThreads } from "./ingest-threads.ts";
export { LocalDestination } from "./local-destination.ts";
export { checkedOptions, type PackageOptions, refuseJudgement } from "./options.ts";
export { type AddedPackage, type Drafted, fillDraft, type PackageRun } from "./packager.ts";
