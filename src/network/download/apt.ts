import { KnownGoodError, type Metadata, quoted } from "../../domain/index.ts";
import { type AptOptions, readIndex } from "./apt-index.ts";
import { chooseIndexes, type IndexPlace, readRelease } from "./apt-release.ts";
import { isMissing } from "./failure.ts";
import { plainName } from "./headers.ts";
import type { Stanza } from "./stanzas.ts";
import type { Downloader, DownloadTarget } from "./types.ts";
import { parseHttpUrl, shownUrl, urlBelow } from "./url.ts";

export type { AptOptions, Decompressors } from "./apt-index.ts";

/** Without a version, each one that the repository has. */
export interface AptRelease {
  name: string;
  version?: string;
  architecture?: string;
}

export interface AptRepository {
  /** With or without the prefix `apt+`. */
  url: string;
  /** Absent, or ending in "/", for a flat repository. */
  suite?: string;
  /** Absent or empty for all. */
  components?: string[];
  /** Absent or empty for all. Packages for the architecture "all" are always included. */
  architectures?: string[];
  /** Globs on package names. */
  filter?: string[];
  /** Only these, as far as the repository has them. */
  releases?: readonly AptRelease[];
}

/** Each chosen .deb once. A filter that matched nothing throws NOT_FOUND, after the matches of the others. */
export async function* listAptPackages(
  downloader: Downloader,
  repository: AptRepository,
  options: AptOptions,
): AsyncIterable<DownloadTarget> {
  const { suite = "", components = [], architectures = [], filter = [], releases } = repository;
  const root = parseHttpUrl(repository.url.replace(/^apt\+/i, ""));
  const isFlat = suite === "" || suite.endsWith("/");
  if (isFlat && components.length > 0) {
    throw new KnownGoodError("BAD_REQUEST", "a flat APT repository has no components; name a suite too");
  }
  const folder = urlBelow(root, isFlat ? suite : `dists/${suite}`);
  const release = await readRelease(downloader, folder, options).catch((error: unknown) => {
    if (isFlat && isMissing(error) && !options.keyring) return undefined;
    throw error;
  });
  const places: IndexPlace[] =
    release && !isFlat ? chooseIndexes(release, components, architectures) : [{ folder: "" }];

  const globs = filter.map((pattern) => ({ pattern, glob: new Bun.Glob(pattern) }));
  const unmatched = new Set(filter);
  // A package for "all" appears in the index of every architecture.
  const given = new Set<bigint | number>();
  const wanted = releases && Map.groupBy(releases, ({ name }) => name);
  for (const place of releases ? placesFor(releases, places) : places) {
    for await (const stanza of readIndex(downloader, { folder, release }, place, options)) {
      options.signal?.throwIfAborted();
      if (architectures.length > 0 && !["all", ...architectures].includes(stanza.get("architecture") ?? "")) continue;
      if (wanted && !wanted.get(stanza.get("package") ?? "")?.some((one) => isRelease(stanza, one))) continue;
      const matching = globs.filter(({ glob }) => glob.match(stanza.get("package") ?? ""));
      if (globs.length > 0 && matching.length === 0) continue;
      for (const { pattern } of matching) unmatched.delete(pattern);
      const target = targetOf(stanza, root, {
        aptSuite: suite,
        aptComponent: place.component,
        signedBy: release?.signer,
      });
      // A number, because keeping the text would keep the part of the index that it was cut from.
      const key = Bun.hash(target.url);
      if (given.has(key)) continue;
      given.add(key);
      yield target;
    }
  }
  if (releases) return;
  if (unmatched.size > 0) {
    const patterns = [...unmatched].map(quoted).join(" or ");
    throw new KnownGoodError("NOT_FOUND", `no package in ${shownUrl(folder)} matches ${patterns}`);
  }
  if (given.size === 0) throw new KnownGoodError("NOT_FOUND", `${shownUrl(folder)} has no package to download`);
}

function isRelease(stanza: Stanza, { version, architecture }: AptRelease): boolean {
  const fits = (field: string, value: string | undefined): boolean => !value || stanza.get(field) === value;
  return fits("version", version) && fits("architecture", architecture);
}

/** A distribution has ten architectures, and each index is tens of megabytes. */
function placesFor(releases: readonly AptRelease[], places: IndexPlace[]): IndexPlace[] {
  const wanted = new Set(releases.flatMap(({ architecture = "all" }) => (architecture === "all" ? [] : architecture)));
  const real = places.map(({ architecture }) => architecture).filter((architecture) => architecture !== "all");
  // Packages for "all" may stand only in the index of each real architecture, and any one of those will do.
  const chosen = real.some((one) => wanted.has(one ?? "")) ? wanted : new Set([real[0]]);
  return places.filter(({ architecture }) => architecture === "all" || chosen.has(architecture as string));
}

function targetOf(stanza: Stanza, root: URL, place: Record<string, string | undefined>): DownloadTarget {
  const field = (name: string, pattern: RegExp): string => {
    const value = stanza.get(name.toLowerCase()) ?? "";
    if (pattern.test(value)) return value;
    const entry = `the entry for ${quoted(stanza.get("package") ?? "")} in the index of ${shownUrl(root)}`;
    throw new KnownGoodError("BAD_LIST", `${entry} has no valid ${name}`);
  };
  const path = field("Filename", /^.+$/);
  const facts = {
    aptPackage: stanza.get("package"),
    aptVersion: stanza.get("version"),
    aptArchitecture: stanza.get("architecture"),
    ...place,
  };
  return {
    url: urlBelow(root, path).href,
    name: plainName(path),
    expected: { algorithm: "sha256", hex: field("SHA256", /^[0-9a-f]{64}$/i).toLowerCase() },
    size: Number(field("Size", /^\d{1,15}$/)),
    metadata: Object.fromEntries(Object.entries(facts).filter(([, value]) => value)) as Metadata,
  };
}
