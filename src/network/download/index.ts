// Downloads over HTTP, and the lists of APT, yum, PyPI and OCI repositories and npm registries.
// An announced digest is checked, and a signature if keys are given.
// With the host guard on, only allowed hosts are reached, through any redirect.

import { listAptPackages } from "./apt.ts";
import type { Listing } from "./repository.ts";

export { downloadSignature } from "./document.ts";
export { createDownloader, downloadDefaults } from "./downloader.ts";
export { bytesOfKeyring, type Keyring } from "./keyring.ts";
export { defaultNpmRegistry, type NpmOptions, resolveNpmPackage } from "./npm.ts";
export { readRegistryKeys } from "./npm-signatures.ts";
export { badSignature, readKeyring, verifyDetached } from "./openpgp.ts";
export { IndexUnchanged, type Memory, type Release, type Selection } from "./repository.ts";
export type * from "./types.ts";
export { withoutCredentials, withoutSecrets } from "./url.ts";
export { asKnown, asStored } from "./validators.ts";

/** By the word in front of `+URL`. */
export const listings = {
  apt: async () => listAptPackages,
  yum: async () => (await import("./yum.ts")).listYumPackages,
  pypi: async () => (await import("./pypi.ts")).listPypiPackages,
  oci: async () => (await import("./oci.ts")).listOciImages,
} satisfies Record<string, () => Promise<Listing>>;

export function repositoryKindOf(place: string): keyof typeof listings | undefined {
  return /^(apt|yum|pypi|oci)\+https?:\/\//i.exec(place)?.[1]?.toLowerCase() as keyof typeof listings | undefined;
}
