export { type AddContext, type AddOptions, type AddResult, addPlaces, type PathFailure, together } from "./add.ts";
export type { Input, InputSource } from "./assembly.ts";
export type { Destination, Harvest } from "./destination.ts";
export { type DownloadSettings, fromUrl } from "./downloads.ts";
export { LocalDestination } from "./local-destination.ts";
export {
  type AddedPackage,
  checkedOptions,
  type PackageOptions,
  type PackageRun,
  refuseJudgement,
} from "./packager.ts";
export { scratchFile, spool } from "./scratch.ts";
export { Workshop } from "./workshop.ts";
