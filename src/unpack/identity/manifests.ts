import type { PackageIdentity } from "../types.ts";
import { isShadedDependency, mavenIdentity } from "./maven.ts";
import { npmIdentity } from "./npm.ts";
import { wheelIdentity } from "./wheel.ts";
import { nugetIdentity, vsixIdentity } from "./xml-manifests.ts";

/** A file by which a package names itself, and the place where it counts. */
export interface ManifestKind {
  path: RegExp;
  parse(bytes: Buffer, path: string, archiveName: string): PackageIdentity | undefined;
  /** Whether the manifest seems to describe something that the archive only bundles. */
  isBorrowed?(identity: PackageIdentity, paths: Iterable<string>): boolean;
}

export const largestManifest = 2 * 2 ** 20;
const mostManifests = 4096;

export const tarManifests: ManifestKind[] = [{ path: /^[^/]+\/package\.json$/, parse: npmIdentity }];

export const zipManifests: ManifestKind[] = [
  { path: /^[^/]+\.dist-info\/METADATA$/, parse: wheelIdentity },
  { path: /^META-INF\/maven\/[^/]+\/[^/]+\/pom\.properties$/, parse: mavenIdentity, isBorrowed: isShadedDependency },
  { path: /^[^/]+\.nuspec$/i, parse: nugetIdentity },
  { path: /^extension\.vsixmanifest$/, parse: vsixIdentity },
];

/** Gathers what an archive's members say it is. */
export class Manifests {
  readonly #claims: { kind: ManifestKind; identity: PackageIdentity }[] = [];

  constructor(
    private readonly kinds: ManifestKind[],
    private readonly archiveName: string,
  ) {}

  wants(path: string, size: number): boolean {
    return size <= largestManifest && this.#claims.length < mostManifests && this.#kindOf(path) !== undefined;
  }

  add(path: string, bytes: Buffer): void {
    const kind = this.#kindOf(path);
    const identity = kind?.parse(bytes, path, this.archiveName);
    // A clone, because slices of a string keep the whole manifest in memory.
    if (kind && identity) this.#claims.push({ kind, identity: structuredClone(identity) });
  }

  /** The one claim that the archive is named after, else its only claim unless `paths` show that to be borrowed. */
  identity(paths: Iterable<string> = []): PackageIdentity | undefined {
    const stem = this.archiveName.toLowerCase().replace(/\.[a-z]+$/, "");
    const named = this.#claims.filter(({ identity: { name } }) => {
      const product = name.product.toLowerCase();
      return stem === product || `${stem}-`.startsWith(`${product}-${name.version?.toLowerCase()}-`);
    });
    if (named.length === 1) return named[0]?.identity;
    const [only] = this.#claims;
    if (!only || this.#claims.length > 1) return undefined;
    return only.kind.isBorrowed?.(only.identity, paths) ? undefined : only.identity;
  }

  #kindOf(path: string): ManifestKind | undefined {
    return this.kinds.find((kind) => kind.path.test(path));
  }
}
