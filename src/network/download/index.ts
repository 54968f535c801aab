// Downloads over HTTP, and the lists of APT repositories and npm registries.
// An announced digest is checked, and with the host guard on, only allowed hosts are reached, through any redirect.

export { type AptOptions, type AptRepository, type Decompressors, listAptPackages } from "./apt.ts";
export { createDownloader, downloadDefaults } from "./downloader.ts";
export { defaultNpmRegistry, type NpmOptions, resolveNpmPackage } from "./npm.ts";
export type * from "./types.ts";
export { withoutCredentials } from "./url.ts";
