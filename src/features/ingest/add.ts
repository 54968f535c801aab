import { realpathSync, statSync } from "node:fs";
import { basename, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type Failure, KnownGoodError, lastSegment, sumOfChanges, type VerdictChange } from "../../domain/index.ts";
import { withoutCredentials } from "../../network/download/index.ts";
import { isOnShare, Progress, type ScanOptions, type Skipped, shares, walk } from "../scan/index.ts";
import type { Input } from "./assembly.ts";
import type { Destination, Harvest, PlannedPackage } from "./destination.ts";
import { type DownloadSettings, fromRemote, type RepositoryFilter } from "./downloads.ts";
import { checkedOptions, type PackageOptions } from "./options.ts";
import type { AddedPackage } from "./packager.ts";

export interface PathFailure {
  path: string;
  error: Failure;
}

export interface AddOptions extends PackageOptions, ScanOptions, RepositoryFilter {
  /** Gives the same result, and stores and changes nothing. */
  dryRun?: boolean;
  /** Called as soon as a package is durable. */
  onPackage?(added: AddedPackage): void;
  /** Called for each file that fails. Without it, `add` throws if no package at all could be added. */
  onFailure?(failure: PathFailure): void;
}

export interface AddResult {
  packages: AddedPackage[];
  /** Those of all the packages together. */
  verdictChanges: VerdictChange[];
  /** Files that were read, not counting what lay inside archives. */
  files: number;
  bytes: number;
  skipped: Skipped;
  failed: number;
  /** The first thousand. */
  failures: PathFailure[];
}

export interface AddContext {
  destination: Destination;
  downloads: DownloadSettings;
  by?: string;
  /** Paths that are never read. */
  own: readonly string[];
}

const isRemote = (place: string): boolean => /^((apt\+)?https?:\/\/|npm:)/i.test(place);

/** Each place becomes a package. With `options.package`, all of them become that one, each under its own name. */
export async function addPlaces(
  places: readonly string[],
  options: AddOptions,
  context: AddContext,
): Promise<AddResult> {
  checkedOptions(options);
  const { progress = new Progress() } = options;
  const result = { packages: [] as AddedPackage[], failed: 0, failures: [] as PathFailure[] };
  const onFailure = (path: string, error: Failure): void => {
    if (result.failed++ < 1000) result.failures.push({ path, error });
    options.onFailure?.({ path, error });
  };
  const onPackage = (added: AddedPackage | undefined): void => {
    if (!added) return;
    result.packages.push(added);
    options.onPackage?.(added);
  };
  const run = { ...options, progress, onFailure, curated: true, by: context.by };
  const combined =
    options.package !== undefined && (places.length > 1 || places.some((place) => /^apt\+/i.test(place)));
  async function* harvests(): AsyncGenerator<Harvest> {
    for (const place of places) {
      if (!isRemote(place)) yield await fromPath(place, progress.skipped, context.own);
      else yield* fromRemote(place, { ...run, mayBeUnchanged: !combined }, context);
    }
  }

  async function* planned(): AsyncGenerator<PlannedPackage> {
    if (combined) {
      await using cleanup = new AsyncDisposableStack();
      yield { inputs: together(harvests(), cleanup), run: { ...run, label: "", isFolder: true } };
      return;
    }
    for await (await using harvest of harvests()) {
      const { inputs, unchanged, uri, label, isFolder } = harvest;
      if (unchanged) onPackage(unchanged);
      else yield { inputs, run: { ...run, uri, label, isFolder } };
    }
  }

  const { destination } = context;
  if (options.dryRun) for (const added of await destination.rehearse(planned())) onPackage(added);
  else for await (const one of planned()) onPackage(await destination.build(one.inputs, one.run));
  const [first] = result.failures;
  if (first && result.packages.length === 0 && !options.onFailure) {
    throw new KnownGoodError(first.error.code, first.error.message);
  }
  const verdictChanges = sumOfChanges(result.packages.flatMap((added) => added.verdictChanges));
  return { ...result, verdictChanges, files: progress.files, bytes: progress.bytes, skipped: progress.skipped };
}

async function placeOf(path: string): Promise<Pick<Harvest, "label" | "isFolder"> & { uri: string }> {
  if (isOnShare(path)) {
    const uri = withoutCredentials(path).replace(/\/+$/, "");
    return { uri, label: lastSegment(uri), isFolder: await (await shares()).isSharedFolder(path) };
  }
  const label = basename(resolve(path)) || "root";
  try {
    return { uri: pathToFileURL(realpathSync(path)).href, label, isFolder: statSync(path).isDirectory() };
  } catch {
    // The walk says what is wrong with it.
    return { uri: pathToFileURL(path).href, label, isFolder: false };
  }
}

async function fromPath(path: string, skipped: Skipped, own: readonly string[]): Promise<Harvest> {
  const { uri, label, isFolder } = await placeOf(path);
  async function* inputs(): AsyncGenerator<Input> {
    for await (const entry of walk(path, skipped, own))
      yield entry.error || isFolder ? entry : { ...entry, sources: [{ uri }] };
  }
  return { uri, label, isFolder, inputs: inputs(), [Symbol.asyncDispose]: async () => undefined };
}

/** The inputs of all the harvests, each under its label. */
export async function* together(
  harvests: AsyncIterable<Harvest>,
  cleanup: AsyncDisposableStack,
): AsyncGenerator<Input> {
  const labels = new Set<string>();
  let readable = 0;
  for await (const harvest of harvests) {
    cleanup.use(harvest);
    let folder = harvest.label;
    for (let number = 2; labels.has(folder); number++) folder = `${harvest.label} (${number})`;
    labels.add(folder);
    for await (const input of harvest.inputs) {
      if (!input.error) readable++;
      yield { ...input, relative: input.relative ? `${folder}/${input.relative}` : folder };
    }
  }
  if (readable > 0) return;
  const message = "no file could be read, so the package was left as it is";
  yield { path: "", relative: "", error: { code: "UNREADABLE", message } };
}
