import { type Failure, KnownGoodError, packageNameOf } from "../../domain/index.ts";
import type { Installed } from "../../formats/inventories/index.ts";
import type { WantedRelease } from "../upstreams/index.ts";
import type { Run } from "./context.ts";
import type { Evidence } from "./evidence.ts";

export const keyOf = ({ name }: Installed): string => packageNameOf(name).full;

/** That an upstream lacks a package is a finding. That it is down, or forged, is an error. */
const isAbsent = ({ code, message }: Failure, isPackage: boolean): boolean =>
  isPackage && (code === "NOT_FOUND" || /answered 4(04|10)\b/.test(message));

/** Asks each upstream in turn for what is still `lacking`. The evidence gives names and versions, never an address. */
export async function fetchPackages(
  lacking: () => Installed[],
  evidence: Evidence,
  run: Run,
  afterEach: (asked: Installed[]) => Promise<void>,
): Promise<void> {
  const { signal, onStage } = run.options;
  const unasked = (): Installed[] => lacking().filter((one) => !run.refused.has(keyOf(one)));
  const failed: string[] = [];
  for (const upstream of unasked().length > 0 ? await run.upstreams.list() : []) {
    const asked = unasked();
    onStage?.(`fetching from ${upstream.name}`);
    const { takeWanted } = await import("../upstreams/index.ts");
    const packages = await takeWanted(
      upstream,
      { add: run.catalog.add, store: run.upstreams },
      {
        signal,
        onPackage: ({ name }) => onStage?.(`fetched ${name}`),
        onFailure({ path, error }) {
          if (isAbsent(error, !/^\w+\+/.test(path))) return;
          evidence.report(path, error);
          if (!failed.includes(upstream.name)) failed.push(upstream.name);
        },
      },
      asked.flatMap(releasesOf),
    );
    run.fetched += packages.filter(({ unchanged }) => !unchanged).length;
    if (packages.length > 0) await afterEach(asked);
  }
  const reason =
    failed.length > 0 ? `it could not be fetched, and the upstream ${failed.join(", ")} failed` : undefined;
  for (const one of unasked()) run.refused.set(keyOf(one), reason ?? "no upstream has this package");
}

function releasesOf({ ecosystem, name: { product, version, arch }, otherVersion, build }: Installed): WantedRelease[] {
  const versions = otherVersion ? [version, otherVersion] : [version];
  return versions.map((one) => ({ ecosystem, name: product, version: one, architecture: build ?? arch }));
}

/** A package of an older catalog gets its entries from its stored file, or else with `fetch` from a new download. */
export async function completeEntries(
  packages: { name: string; installed?: Installed }[],
  evidence: Evidence,
  run: Run,
): Promise<void> {
  const { catalog, options } = run;
  let lacking: typeof packages = [];
  for (const one of packages) {
    options.onStage?.(`reading the stored file of ${one.name}`);
    const learnt = !evidence.holdsOwnData && (await catalog.learnEntries(one.name).catch(unlessNotAllowed));
    if (!learnt) lacking.push(one);
  }
  if (!options.fetch) return;
  const wanted = (): Installed[] =>
    lacking.flatMap(({ installed }) =>
      installed?.ecosystem === "deb" || installed?.ecosystem === "rpm" ? installed : [],
    );
  await fetchPackages(wanted, evidence, run, async () => {
    const pages = await Promise.all(lacking.map(({ name }) => catalog.packages.entries(name, {})));
    lacking = lacking.filter((_, at) => !pages[at]?.recorded);
  });
}

function unlessNotAllowed(error: unknown): false {
  const isRefusal =
    error instanceof KnownGoodError &&
    ["FORBIDDEN", "UNAUTHENTICATED", "READ_ONLY", "STORE_UNAVAILABLE", "CATALOG_UNAVAILABLE"].includes(error.code);
  if (isRefusal) return false;
  throw error;
}
