export { type AddContext, type AddOptions, type AddResult, addPlaces, type PathFailure, together } from "./add.ts";
export type { Input, InputSource } from "./assembly.ts";
export type { Destination, Harvest, PlannedPackage } from "./destination.ts";
export { type DownloadSettings, fromUrl } from "./downloads.ts";
export { LocalDestination } from "./local-destination.ts";
export { checkedOptions, type PackageOptions, refuseJudgement } from "./options.ts";
export { type AddedPackage, type Drafted, fillDraft, type PackageRun } from "./packager.ts";
export { scratchFile, spool } from "./scratch.ts";
export { Workshop } from "./workshop.ts";
