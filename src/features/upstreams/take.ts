import type { AptRelease } from "../../network/download/index.ts";
import type { AddOptions, AddResult } from "../ingest/index.ts";
import type { Upstream } from "./upstreams.ts";

export type Add = (places: readonly string[], options?: AddOptions) => Promise<AddResult>;
export type TakeOptions = Pick<AddOptions, "signal" | "progress" | "onPackage" | "onFailure" | "dryRun">;

export interface WantedRelease extends AptRelease {
  ecosystem: string;
}

// What is wanted may come from evidence, which must not choose a tag or a path.
const npmRelease = /^(@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*@\d+\.\d+\.\d+[\w.+-]*$/;

export function kindOf(place: string): "apt" | "npm" | undefined {
  return /^(apt|npm)\+https?:\/\//i.exec(place)?.[1]?.toLowerCase() as "apt" | "npm" | undefined;
}

/** Adds the releases that are `wanted`, as far as the upstream has them; without any, all that its filters match. */
export async function takeFrom(
  { name, place, options: { keyring, allowUnsigned: _, ...stored } }: Upstream,
  add: Add,
  run: TakeOptions,
  wanted?: readonly WantedRelease[],
): Promise<AddResult> {
  const options = {
    ...stored,
    ...run,
    keyring: keyring === undefined ? undefined : Uint8Array.fromBase64(keyring),
    metadata: { ...stored.metadata, upstream: name },
  };
  if (kindOf(place) === "apt") {
    const releases = wanted?.filter(({ ecosystem }) => ecosystem === "deb");
    return add(releases?.length === 0 ? [] : [place], { ...options, releases });
  }
  const { filter = [] } = stored;
  const specs = wanted ? npmSpecs(wanted, filter) : filter.filter((spec) => !spec.includes("*"));
  const result = await add(
    specs.map((spec) => `npm:${spec}`),
    { ...options, filter: undefined, registry: place.slice("npm+".length) },
  );
  if (!wanted && (specs.length === 0 || specs.length < filter.length))
    result.notes.push(`${name}: an npm registry cannot be listed, so only filters that name one package are refreshed`);
  return result;
}

function npmSpecs(wanted: readonly WantedRelease[], filter: readonly string[]): string[] {
  const globs = filter.map((pattern) => new Bun.Glob(pattern));
  const specs = wanted.flatMap(({ ecosystem, name, version }) => {
    const spec = `${name}@${version}`;
    const isAllowed = globs.length === 0 || globs.some((glob) => glob.match(name) || glob.match(spec));
    return ecosystem === "npm" && isAllowed && npmRelease.test(spec) ? spec : [];
  });
  return [...new Set(specs)];
}
