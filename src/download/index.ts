export { type AptOptions, type AptRepository, type Decompressors, listAptPackages } from "./apt.ts";
export { createDownloader, downloadDefaults } from "./downloader.ts";
export { defaultNpmRegistry, type NpmOptions, resolveNpmPackage } from "./npm.ts";
export type * from "./types.ts";
export { withoutCredentials } from "./url.ts";
