import type { PackageIdentity } from "../types.ts";
import { mavenIdentity } from "./maven.ts";
import { npmIdentity } from "./npm.ts";
import { wheelIdentity } from "./wheel.ts";
import { nugetIdentity, vsixIdentity } from "./xml-manifests.ts";

/** A file by which a package names itself, and the place where it counts. */
export interface ManifestKind {
  path: RegExp;
  parse(bytes: Buffer, path: string, archiveName: string): PackageIdentity | undefined;
}

export const largestManifest = 2 * 2 ** 20;
const mostManifests = 4096;

export const tarManifests: ManifestKind[] = [{ path: /^[^/]+\/package\.json$/, parse: npmIdentity }];

export const zipManifests: ManifestKind[] = [
  { path: /^[^/]+\.dist-info\/METADATA$/, parse: wheelIdentity },
  { path: /^META-INF\/maven\/[^/]+\/[^/]+\/pom\.properties$/, parse: mavenIdentity },
  { path: /^[^/]+\.nuspec$/i, parse: nugetIdentity },
  { path: /^extension\.vsixmanifest$/, parse: vsixIdentity },
];

/** Gathers what an archive's members say it is. */
export class Manifests {
  readonly #claims: PackageIdentity[] = [];

  constructor(
    private readonly kinds: ManifestKind[],
    private readonly archiveName: string,
  ) {}

  wants(path: string, size: number): boolean {
    return size <= largestManifest && this.#claims.length < mostManifests && this.#kindOf(path) !== undefined;
  }

  add(path: string, bytes: Buffer): void {
    const claim = this.#kindOf(path)?.parse(bytes, path, this.archiveName);
    // A clone, because slices of a string keep the whole manifest in memory.
    if (claim) this.#claims.push(structuredClone(claim));
  }

  /** The only claim, or among several, as in a fat jar, the only one that the archive is named after. */
  identity(): PackageIdentity | undefined {
    if (this.#claims.length <= 1) return this.#claims[0];
    const stem = this.archiveName.toLowerCase().replace(/\.[a-z]+$/, "");
    const matches = this.#claims.filter(({ name }) => {
      const product = name.product.toLowerCase();
      return stem === product || `${stem}-`.startsWith(`${product}-${name.version?.toLowerCase()}-`);
    });
    return matches.length === 1 ? matches[0] : undefined;
  }

  #kindOf(path: string): ManifestKind | undefined {
    return this.kinds.find((kind) => kind.path.test(path));
  }
}
