import { realpathSync, statSync } from "node:fs";
import { basename, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { lastSegment } from "../../domain/index.ts";
import { withoutCredentials } from "../../network/download/index.ts";
import { isOnShare, type Progress, type Skipped, shares, walk } from "../scan/index.ts";
import type { AddContext } from "./add.ts";
import type { AddedPackage } from "./added-package.ts";
import type { Input } from "./assembly.ts";
import type { Harvest, PackageRun, PlannedPackage } from "./destination.ts";
import { fromRemote, type RepositoryFilter } from "./downloads.ts";

export type Plan = PlannedPackage | { unchanged: AddedPackage };
type Run = Omit<PackageRun, "label" | "isFolder"> & RepositoryFilter & { progress: Progress };

const isRemote = (place: string): boolean => /^((apt\+)?https?:\/\/|npm:)/i.test(place);

/** Which packages the places make, and of which files. A plan's downloads last until the next plan is asked for. */
export async function* planPackages(places: readonly string[], run: Run, context: AddContext): AsyncGenerator<Plan> {
  const combined = run.package !== undefined && (places.length > 1 || places.some((place) => /^apt\+/i.test(place)));
  const harvests = harvest(places, { ...run, mayBeUnchanged: !combined }, context);
  if (combined) {
    await using cleanup = new AsyncDisposableStack();
    yield { inputs: together(harvests, cleanup), run: { ...run, label: "", isFolder: true } };
    return;
  }
  for await (await using one of harvests) {
    const { inputs, unchanged, uri, label, isFolder } = one;
    yield unchanged ? { unchanged } : { inputs, run: { ...run, uri, label, isFolder } };
  }
}

async function* harvest(
  places: readonly string[],
  run: Run & { mayBeUnchanged: boolean },
  context: AddContext,
): AsyncGenerator<Harvest> {
  for (const place of places) {
    if (isRemote(place)) yield* fromRemote(place, run, context);
    else yield await fromPath(place, run.progress.skipped, context.own);
  }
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
