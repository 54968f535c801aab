import { existsSync, realpathSync, statSync } from "node:fs";
import { basename, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { awaitedLater, EntryPages, KnownGoodError, lastSegment, quoted, systemError } from "../../domain/index.ts";
import { bytesOfKeyring, type Keyring, repositoryKindOf, withoutCredentials } from "../../network/download/index.ts";
import { isOnShare, newSkipped, type Progress, shares, walk } from "../scan/index.ts";
import type { AddContext } from "./add.ts";
import type { AddedPackage } from "./added-package.ts";
import type { Input } from "./assembly.ts";
import type { Harvest, PackageRun, PlannedPackage } from "./destination.ts";
import { type Fetch, failed, fromRemote, type RepositoryFilter } from "./downloads.ts";
import { signerOfFile, verifiedMarks } from "./verification.ts";

/** Disposing of it removes its downloads. One that `standsAlone` can be read without a look at the catalog. */
export type Plan = (PlannedPackage | { unchanged: AddedPackage }) & { standsAlone: boolean } & AsyncDisposable;
type Run = Omit<PackageRun, "label" | "isFolder"> &
  RepositoryFilter & { progress: Progress; onNote(note: string): void };

const downloadsAhead = 4;

const isRemote = (place: string): boolean =>
  /^(https?:\/\/|npm:)/i.test(place) || repositoryKindOf(place) !== undefined;

/** Which packages the places make, and of which files. */
export async function* planPackages(places: readonly string[], run: Run, context: AddContext): AsyncGenerator<Plan> {
  const combined = run.package !== undefined && (places.length > 1 || places.some(repositoryKindOf));
  const harvests = fetchedAhead(fetchesOf(places, { ...run, mayBeUnchanged: !combined }, context));
  if (combined) {
    const cleanup = new AsyncDisposableStack();
    const content = run.content ?? ((await holdsImage(places)) ? false : undefined);
    yield {
      inputs: together(harvests, cleanup),
      run: { ...run, content, label: "", isFolder: true },
      standsAlone: false,
      [Symbol.asyncDispose]: () => cleanup.disposeAsync(),
    };
    return;
  }
  for await (const one of harvests) {
    const { inputs, unchanged, uri, label, isFolder, entries } = one;
    const content = run.content ?? (one.isImage ? false : undefined);
    const marks = verifiedMarks(one.verifiedBy);
    const said = { tags: [...(run.tags ?? []), ...marks.tags], metadata: { ...run.metadata, ...marks.metadata } };
    yield {
      ...(unchanged ? { unchanged } : { inputs, run: { ...run, ...said, content, uri, label, isFolder, entries } }),
      standsAlone: !isFolder && run.package === undefined && isRemote(uri ?? ""),
      [Symbol.asyncDispose]: async () => one[Symbol.asyncDispose](),
    };
  }
}

async function holdsImage(places: readonly string[]): Promise<boolean> {
  const { isDiskImage } = await import("../scan/disk-image.ts");
  for (const path of places)
    if (!isRemote(path) && (await isDiskImage({ path, location: existsSync(path) ? realpathSync(path) : path })))
      return true;
  return false;
}

async function* fetchesOf(
  places: readonly string[],
  run: Run & { mayBeUnchanged: boolean },
  context: AddContext,
): AsyncGenerator<Fetch> {
  for (const place of places) {
    if (isRemote(place)) yield* fromRemote(place, run, context);
    else yield () => fromPath(place, run, context.own).then((harvest) => verified(harvest, place, run));
  }
}

/** In order, with the next few downloading meanwhile. Those that are never asked for are removed. */
async function* fetchedAhead(fetches: AsyncIterable<Fetch>): AsyncGenerator<Harvest> {
  const running: Promise<Harvest>[] = [];
  try {
    for await (const fetch of fetches) {
      if (running.push(awaitedLater(fetch())) > downloadsAhead) yield await (running.shift() as Promise<Harvest>);
    }
    for (let next = running.shift(); next; next = running.shift()) yield await next;
  } finally {
    await Promise.allSettled(running.map(async (unused) => (await unused)[Symbol.asyncDispose]()));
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

async function fromPath(path: string, run: Run, own: readonly string[]): Promise<Harvest> {
  const { uri, label, isFolder } = await placeOf(path);
  const { skipped } = run.progress;
  const [only] =
    isFolder || isOnShare(path) || run.unpack === false ? [] : await Array.fromAsync(walk(path, newSkipped(), own));
  const image = only && !only.error && (await (await import("./disk-images.ts")).imageHarvest(only, run));
  if (image)
    return { uri, label, isFolder: true, isImage: true, ...image, [Symbol.asyncDispose]: async () => undefined };
  const entries = isFolder && !isOnShare(path) ? new EntryPages() : undefined;
  async function* inputs(): AsyncGenerator<Input> {
    for await (const entry of walk(path, skipped, own, entries))
      yield entry.error || isFolder ? entry : { ...entry, sources: [{ uri }] };
  }
  return { uri, label, isFolder, entries, inputs: inputs(), [Symbol.asyncDispose]: async () => undefined };
}

async function verified(
  harvest: Harvest,
  path: string,
  run: { keyring?: Keyring; signal?: AbortSignal },
): Promise<Harvest> {
  if (run.keyring === undefined) return harvest;
  const keyring = await bytesOfKeyring(run.keyring);
  const beside = async () =>
    [".asc", ".sig"]
      .map((ending) => Bun.file(path + ending))
      .find(({ size }) => size > 0)
      ?.bytes();
  try {
    if ((harvest.isFolder && !harvest.isImage) || isOnShare(path))
      throw new KnownGoodError(
        "BAD_REQUEST",
        `a keyring verifies local files, and ${quoted(withoutCredentials(path))} is none`,
      );
    return { ...harvest, verifiedBy: await signerOfFile({ path, shown: path }, keyring, "any", beside) };
  } catch (error) {
    return failed(withoutCredentials(path), systemError(error, "UNREADABLE", `cannot read ${quoted(path)}`), run);
  }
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
