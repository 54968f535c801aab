// Downloads over HTTP, and the lists of APT repositories and npm registries.
// An announced digest is checked, and a signature if keys are given.
// With the host guard on, only allowed hosts are reached, through any redirect.

export { type AptOptions, type AptRelease, type AptRepository, type Decompressors, listAptPackages } from "./apt.ts";
export { createDownloader, downloadDefaults } from "./downloader.ts";
export { bytesOfKeyring, type Keyring } from "./keyring.ts";
export { defaultNpmRegistry, type NpmOptions, resolveNpmPackage } from "./npm.ts";
export { readRegistryKeys } from "./npm-signatures.ts";
export { readKeyring } from "./openpgp.ts";
export type * from "./types.ts";
export { withoutCredentials } from "./url.ts";
