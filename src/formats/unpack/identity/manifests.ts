import type { PackageIdentity } from "../types.ts";
import {
  condaByPath,
  condaIdentity,
  crateByPath,
  crateIdentity,
  gemIdentity,
  pkginfoIdentity,
} from "./distributions.ts";
import { isShadedDependency, mavenBuild, mavenIdentity } from "./maven.ts";
import { isBesideOthers, npmIdentity } from "./npm.ts";
import type { ArchiveFacts } from "./parts.ts";
import { tagOfWheelFile, wheelBuild, wheelIdentity } from "./wheel.ts";
import { msixIdentity, nugetIdentity, vsixIdentity } from "./xml-manifests.ts";

/** A file by which a package names itself, and the place where it counts. */
export interface ManifestKind {
  path: RegExp;
  parse(bytes: Buffer, path: string, archiveName: string): PackageIdentity | undefined;
  /** Whether the manifest seems to describe something that the archive only bundles. */
  isBorrowed?(identity: PackageIdentity, paths: Iterable<string>): boolean;
  /** A file beside the manifest, and the little that is kept of it. */
  companion?: { path: RegExp; parse(bytes: Buffer): string | undefined };
  /** Tells this build from the others of its release, where that takes more than the manifest. */
  build?(identity: PackageIdentity, archive: ArchiveFacts): PackageIdentity;
}

interface Claim {
  kind: ManifestKind;
  folder: string;
  identity: PackageIdentity;
}

export const largestManifest = 2 * 2 ** 20;
const mostManifests = 4096;

export const tarManifests: ManifestKind[] = [
  { path: /^[^/]+\/package\.json$/, parse: npmIdentity, isBorrowed: isBesideOthers },
  { path: /^\.PKGINFO$/, parse: pkginfoIdentity },
  { path: /^metadata\.gz$/, parse: gemIdentity },
  { path: /^[^/]+\/Cargo\.toml$/, parse: crateIdentity },
  { path: /^info\/index\.json$/, parse: condaIdentity },
];

export const zipManifests: ManifestKind[] = [
  {
    path: /^[^/]+\.dist-info\/METADATA$/,
    parse: wheelIdentity,
    companion: { path: /^[^/]+\.dist-info\/WHEEL$/, parse: tagOfWheelFile },
    build: wheelBuild,
  },
  {
    path: /^META-INF\/maven\/[^/]+\/[^/]+\/pom\.properties$/,
    parse: mavenIdentity,
    isBorrowed: isShadedDependency,
    build: mavenBuild,
  },
  { path: /^[^/]+\.nuspec$/i, parse: nugetIdentity },
  { path: /^extension\.vsixmanifest$/, parse: vsixIdentity },
  { path: /^(AppxManifest|AppxMetadata\/AppxBundleManifest)\.xml$/, parse: msixIdentity },
];

/** Gathers what an archive's members say it is. */
export class Manifests {
  readonly #claims: Claim[] = [];
  /** By folder. */
  readonly #companions = new Map<string, string | undefined>();
  /** What a path says, for packages whose manifest is absent or lies an archive deeper. */
  #byPath: PackageIdentity | undefined;
  /** A tar cannot list its paths again, so its first two top-level names stand for them. */
  readonly #topNames = new Set<string>();

  constructor(
    private readonly kinds: ManifestKind[],
    private readonly archiveName: string,
  ) {}

  /** To be asked of every file. */
  wants(path: string, size: number): boolean {
    if (this.#topNames.size < 2) this.#topNames.add(path.split("/", 1).join());
    this.#byPath ??= this.kinds === zipManifests ? condaByPath(path) : crateByPath(path, this.archiveName);
    if (size > largestManifest) return false;
    if (this.#companionOf(path)) return this.#companions.size < mostManifests;
    return this.#claims.length < mostManifests && this.#kindOf(path) !== undefined;
  }

  add(path: string, bytes: Buffer): void {
    const folder = path.slice(0, Math.max(0, path.lastIndexOf("/")));
    const kind = this.#kindOf(path);
    const identity = kind?.parse(bytes, path, this.archiveName);
    // Clones, because slices of a string keep the whole manifest in memory.
    if (kind && identity) this.#claims.push({ kind, folder, identity: structuredClone(identity) });
    const companion = this.#companionOf(path);
    if (companion) this.#companions.set(folder, structuredClone(companion.parse(bytes)));
  }

  identity(paths: () => Iterable<string> = () => this.#topNames): PackageIdentity | undefined {
    const claim = this.#ownClaim(paths);
    if (!claim) return this.#byPath;
    const { kind, folder, identity } = claim;
    const archive = { name: this.archiveName, paths, folder, companion: this.#companions.get(folder) };
    return kind.build?.(identity, archive) ?? identity;
  }

  /** The one claim that the archive is named after, else its only claim unless `paths` show that to be borrowed. */
  #ownClaim(paths: () => Iterable<string>): Claim | undefined {
    const stem = this.archiveName.toLowerCase().replace(/\.[a-z]+$/, "");
    const named = this.#claims.filter(({ identity: { name } }) => {
      const product = name.product.toLowerCase();
      return stem === product || `${stem}-`.startsWith(`${product}-${name.version?.toLowerCase()}-`);
    });
    if (named.length === 1) return named[0];
    const [only] = this.#claims;
    if (!only || this.#claims.length > 1) return undefined;
    return only.kind.isBorrowed?.(only.identity, paths()) ? undefined : only;
  }

  #companionOf(path: string): ManifestKind["companion"] {
    return this.kinds.find((kind) => kind.companion?.path.test(path))?.companion;
  }

  #kindOf(path: string): ManifestKind | undefined {
    return this.kinds.find((kind) => kind.path.test(path));
  }
}
