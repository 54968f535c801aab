import { KnownGoodError, type Metadata, quoted } from "../../domain/index.ts";
import { supersededPackages } from "./apt-history.ts";
import { readIndex } from "./apt-index.ts";
import { chooseIndexes, type IndexPlace, readRelease } from "./apt-release.ts";
import { isMissing } from "./failure.ts";
import { plainName } from "./headers.ts";
import { Chooser, type Listing, type Release } from "./repository.ts";
import type { Stanza } from "./stanzas.ts";
import type { DownloadTarget } from "./types.ts";
import { parseHttpUrl, shownUrl, urlBelow } from "./url.ts";

/** Each chosen .deb once. */
export const listAptPackages: Listing = async function* (downloader, repository, options) {
  const { suite = "", components = [], architectures = [], releases } = repository;
  const root = parseHttpUrl(repository.url.replace(/^apt\+/i, ""));
  const [, suiteInUrl] = /\/dists\/([^/]+)(?:\/(?:InRelease|Release)?)?$/.exec(root.pathname) ?? [];
  // Packages are found from the root, so the URL of a suite can lead to its Release file and no further.
  const withHint = (error: unknown): unknown =>
    suiteInUrl && error instanceof KnownGoodError && (isMissing(error) || error.code === "UNSUPPORTED_FORMAT")
      ? new KnownGoodError(error.code, `${error.message}; end the URL before /dists, and give --suite ${suiteInUrl}`)
      : error;
  const isFlat = suite === "" || suite.endsWith("/");
  if (isFlat && components.length > 0) {
    throw new KnownGoodError("BAD_REQUEST", "a flat APT repository has no components; name a suite too");
  }
  const folder = urlBelow(root, isFlat ? suite : `dists/${suite}`);
  const release = await readRelease(downloader, folder, options).catch((error: unknown) => {
    if (isFlat && isMissing(error) && !options.keyring) return undefined;
    throw withHint(error);
  });
  const listed: IndexPlace[] =
    release && !isFlat ? chooseIndexes(release, components, architectures) : [{ folder: "" }];
  const places = releases ? placesFor(releases, listed) : listed;
  const chooser = new Chooser(repository, "all");
  const unserved: unknown[] = [];
  for (const place of places) {
    try {
      for await (const stanza of readIndex(downloader, { folder, release }, place, options)) {
        options.signal?.throwIfAborted();
        const [name = "", version, architecture = ""] = ["package", "version", "architecture"].map((field) =>
          stanza.get(field),
        );
        if (!chooser.takes({ name, version, architecture })) continue;
        const target = targetOf(stanza, root, { aptSuite: suite, aptComponent: place.component });
        if (chooser.isNew(target)) yield { ...target, verifiedBy: release?.signer };
      }
    } catch (error) {
      // A partial mirror has the whole Release file, which it cannot change.
      if (!isMissing(error) || architectures.includes(place.architecture ?? "")) throw withHint(error);
      if (unserved.push(error) === places.length) throw withHint(unserved[0]);
      options.onNote?.(`${shownUrl(folder)} lists ${place.folder}, and does not serve it`);
    }
  }
  chooser.assertMatched(folder);
  yield* supersededPackages(downloader, repository, chooser.lacking, options);
};

/** A distribution has ten architectures, and each index is tens of megabytes. */
function placesFor(releases: readonly Release[], places: IndexPlace[]): IndexPlace[] {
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
