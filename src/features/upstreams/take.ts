import { hasCode, toFailure } from "../../domain/index.ts";
import type { Memory } from "../../network/download/index.ts";
import type { AddResult } from "../ingest/index.ts";
import { kindOf, suppliers, withSecrets } from "./place.ts";
import type { Intake, TakeOptions, Upstream, WantedRelease } from "./types.ts";

// What is wanted may come from evidence, which must not choose a tag or a path.
const npmRelease = /^(@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*@\d+\.\d+\.\d+[\w.+-]*$/;

/** Adds those of the releases that the upstream has. */
export async function takeWanted(
  upstream: Upstream,
  { add, store }: Pick<Intake, "add" | "store">,
  run: TakeOptions,
  wanted: readonly WantedRelease[],
): Promise<AddResult["packages"]> {
  const releases = wanted.filter(({ ecosystem }) => suppliers[ecosystem] === kindOf(upstream.place));
  if (releases.length === 0) return [];
  // These say that a refresh took all of an index, which tells nothing of what is wanted now.
  const { contentTag, lastModified, ...memory } = upstream.state.memory ?? {};
  try {
    return (await takePackages(upstream, add, { ...run, memory }, releases)).packages;
  } catch (error) {
    if (!hasCode(error, "BAD_CONFIG")) throw error;
    run.onFailure?.({ path: upstream.place, error: toFailure(error) });
    return [];
  } finally {
    const state = { ...upstream.state, memory: { ...memory, contentTag, lastModified } };
    if (!Bun.deepEquals(state.memory, upstream.state.memory ?? {})) await store.remember({ ...upstream, state });
  }
}

/** Without `releases`, all that the upstream's filters match. */
export async function takePackages(
  upstream: Upstream,
  add: Intake["add"],
  run: TakeOptions & { memory: Memory },
  releases?: readonly WantedRelease[],
): Promise<AddResult> {
  const { keyring, allowUnsigned: _, every: _every, guarded: _guarded, list: _list, ...stored } = upstream.options;
  const place = withSecrets(upstream.place);
  const options = {
    ...stored,
    ...run,
    snapshot: stored.snapshot && withSecrets(stored.snapshot),
    launchpad: stored.launchpad && withSecrets(stored.launchpad),
    keyring: keyring === undefined ? undefined : Uint8Array.fromBase64(keyring),
    metadata: { ...stored.metadata, upstream: upstream.name },
  };
  if (kindOf(place) !== "npm") return add([place], { ...options, releases });
  const { filter = [] } = stored;
  const specs = releases ? npmSpecs(releases, filter) : filter.filter((spec) => !spec.includes("*"));
  const result = await add(
    specs.map((spec) => `npm:${spec}`),
    { ...options, filter: undefined, registry: place.slice("npm+".length) },
  );
  if (!releases && (specs.length === 0 || specs.length < filter.length))
    result.notes.push(
      `${upstream.name}: an npm registry cannot be listed, so only filters that name one package are refreshed`,
    );
  return result;
}

function npmSpecs(releases: readonly WantedRelease[], filter: readonly string[]): string[] {
  const globs = filter.map((pattern) => new Bun.Glob(pattern));
  const specs = releases.flatMap(({ name, version }) => {
    const spec = `${name}@${version}`;
    const isAllowed = globs.length === 0 || globs.some((glob) => glob.match(name) || glob.match(spec));
    return isAllowed && npmRelease.test(spec) ? spec : [];
  });
  return [...new Set(specs)];
}
