import { realpathSync, statSync } from "node:fs";
import { basename, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type Failure, KnownGoodError, quoted } from "../domain/index.ts";
import { type Entry, Progress, type ScanOptions, type Skipped, walk } from "../scan/index.ts";
import { type AddedPackage, checkedOptions, type PackageOptions, type PackageRun } from "./packager.ts";

export interface PathFailure {
  path: string;
  error: Failure;
}

export interface AddOptions extends PackageOptions, ScanOptions {
  /** Called as soon as a package is durable. */
  onPackage?(added: AddedPackage): void;
  /** Called for each file that fails. Without it, `add` throws if no package at all could be added. */
  onFailure?(failure: PathFailure): void;
}

export interface AddResult {
  packages: AddedPackage[];
  /** Files that were read, not counting what lay inside archives. */
  files: number;
  bytes: number;
  skipped: Skipped;
  failed: number;
  /** The first thousand. */
  failures: PathFailure[];
}

/** Builds one package, here or on a server. */
export type BuildPackage = (entries: AsyncIterable<Entry>, run: PackageRun) => Promise<AddedPackage | undefined>;

/** Each path becomes a package. With `options.package`, all of them become that one, each under its own name. */
export async function addPaths(
  paths: readonly string[],
  options: AddOptions,
  { build, own }: { build: BuildPackage; own: readonly string[] },
): Promise<AddResult> {
  checkedOptions(options);
  const { progress = new Progress() } = options;
  const result = { packages: [] as AddedPackage[], failed: 0, failures: [] as PathFailure[] };
  const onFailure = (path: string, error: Failure): void => {
    if (result.failed++ < 1000) result.failures.push({ path, error });
    options.onFailure?.({ path, error });
  };
  const run = { ...options, progress, onFailure, curated: true };
  const roots = paths.map(rootAt);
  const builds =
    options.package !== undefined && roots.length > 1
      ? [() => build(together(roots, progress.skipped, own), { ...run, ...(roots[0] as RootPath), isFolder: true })]
      : roots.map((root) => () => build(walk(root.path, progress.skipped, own), { ...run, ...root }));
  for (const start of builds) {
    const added = await start();
    if (!added) continue;
    result.packages.push(added);
    options.onPackage?.(added);
  }
  const [first] = result.failures;
  if (first && result.packages.length === 0 && !options.onFailure) {
    throw new KnownGoodError(first.error.code, first.error.message);
  }
  return { ...result, files: progress.files, bytes: progress.bytes, skipped: progress.skipped };
}

interface RootPath {
  path: string;
  uri: string;
  label: string;
  isFolder: boolean;
}

function rootAt(path: string): RootPath {
  const label = basename(resolve(path)) || "root";
  try {
    return { path, label, uri: pathToFileURL(realpathSync(path)).href, isFolder: statSync(path).isDirectory() };
  } catch {
    // The walk says what is wrong with it.
    return { path, label, uri: pathToFileURL(path).href, isFolder: false };
  }
}

async function* together(roots: RootPath[], skipped: Skipped, own: readonly string[]): AsyncGenerator<Entry> {
  const labels = new Set<string>();
  let readable = 0;
  for (const { path, label } of roots) {
    let folder = label;
    for (let number = 2; labels.has(folder); number++) folder = `${label} (${number})`;
    labels.add(folder);
    for await (const entry of walk(path, skipped, own)) {
      if (!entry.error || entry.relative) readable++;
      yield { ...entry, relative: entry.relative ? `${folder}/${entry.relative}` : folder };
    }
  }
  if (readable > 0) return;
  const message = `found no file in ${roots.map(({ path }) => quoted(path)).join(", ")}`;
  yield { path: roots[0]?.path ?? "", relative: "", error: { code: "UNREADABLE", message } };
}
