import { hasCode, throwIfInterrupted, toFailure, verdictOf } from "../../domain/index.ts";
import { decompressFile } from "../../formats/unpack/index.ts";
import {
  createDownloader,
  type Downloader,
  type DownloaderOptions,
  type DownloadTarget,
  listAptPackages,
  resolveNpmPackage,
  withoutCredentials,
} from "../../network/download/index.ts";
import { makeScratchFolder, scratchFile } from "../../runtime/scratch/index.ts";
import type { Input } from "./assembly.ts";
import type { Destination, Harvest, PackageRun } from "./destination.ts";
import { checkedOptions } from "./options.ts";

export interface DownloadSettings extends DownloaderOptions {
  scratchFolder: string;
  npmRegistry?: string;
}

/** Which packages to take from an `apt+` repository, and where `npm:` packages come from. */
export interface RepositoryFilter {
  suite?: string;
  components?: string[];
  architectures?: string[];
  /** Globs on the package's name. */
  filter?: string[];
  registry?: string;
}

type FetchRun = Omit<PackageRun, "label" | "isFolder"> &
  RepositoryFilter & { mayBeUnchanged: boolean; dryRun?: boolean };
interface FetchContext {
  destination: Destination;
  downloads: DownloadSettings;
}

/** A URL, an npm package, or each package of an APT repository. */
export async function* fromRemote(place: string, run: FetchRun, context: FetchContext): AsyncGenerator<Harvest> {
  const downloader = createDownloader(context.downloads);
  const { signal, registry = context.downloads.npmRegistry } = run;
  const { scratchFolder } = context.downloads;
  try {
    await makeScratchFolder(scratchFolder);
    let targets: AsyncIterable<DownloadTarget> | DownloadTarget[] = [{ url: place }];
    if (/^npm:/i.test(place))
      targets = [await resolveNpmPackage(downloader, place, { registry, scratchFolder, signal })];
    if (/^apt\+/i.test(place)) {
      const decompress = { ".xz": (file: string) => decompressFile("xz", file) };
      targets = listAptPackages(downloader, { ...run, url: place }, { scratchFolder, signal, decompress });
    }
    for await (const target of targets) yield await fromUrl(downloader, target, run, context);
  } catch (error) {
    yield failed(withoutCredentials(place), error, run);
  }
}

/** Downloads unless the source says, by a 304 or by its announced digest, that it is what it was. */
export async function fromUrl(
  downloader: Downloader,
  target: DownloadTarget,
  run: FetchRun,
  { destination, downloads }: FetchContext,
): Promise<Harvest> {
  const uri = withoutCredentials(target.url);
  const { name, tags, metadata } = checkedOptions(run);
  const { expected } = target;
  const { displayName, content = true, unpack = true, curated } = run;
  const checkedAgainst = ` ${expected?.hex ?? "unchecked"}`;
  const fetchedAs =
    JSON.stringify([name?.full, displayName, tags, metadata, content, unpack, curated]) + checkedAgainst;
  const source = await destination.sourceAt(uri);
  const asBefore = run.mayBeUnchanged && source?.fetchedAs === fetchedAs && (source.content?.stored || !content);
  const made = asBefore && source.package ? await destination.summary(source.package) : undefined;
  // The package may have kept an earlier verdict, which this one is meant to change.
  const before = made && (run.verdict ?? verdictOf(made.tags)) === verdictOf(made.tags) ? made : undefined;
  // Validators that a caller assigned prove nothing about the content beside them.
  const usable = source?.fetchedAs?.endsWith(checkedAgainst) && (before || (source.content?.stored && !run.dryRun));
  const kept = usable ? source : undefined;

  const { path: file, ...dispose } = await scratchFile(downloads.scratchFolder);
  try {
    const lastModified = kept?.lastModified ? new Date(kept.lastModified) : undefined;
    const known = kept && { contentTag: kept.contentTag, lastModified };
    const result =
      kept && expected
        ? { changed: false as const }
        : await downloader.download(target, file, { known, signal: run.signal });
    const label = result.changed ? result.name : String(kept?.metadata.downloadName ?? "download");
    const harvest = { uri, label, isFolder: false, ...dispose };
    if (!result.changed && before) {
      const unchanged = {
        ...before,
        name: kept?.package as string,
        newFiles: 0,
        verdictChanges: [],
        notes: [],
        unchanged: true as const,
      };
      return { ...harvest, inputs: [], unchanged };
    }
    const validators = result.changed
      ? { contentTag: result.contentTag, lastModified: result.lastModified?.toISOString() }
      : { contentTag: kept?.contentTag, lastModified: kept?.lastModified };
    const notes = { ...target.metadata, downloadName: label };
    const place = {
      path: uri,
      relative: "",
      name: label,
      sources: [{ uri, ...validators, metadata: notes, fetchedAs }],
    };
    const stored = kept?.content;
    const input: Input =
      result.changed || !stored
        ? { ...place, location: file, size: result.changed ? result.size : 0 }
        : { ...place, stored, size: stored.size };
    return { ...harvest, inputs: [input] };
  } catch (error) {
    await dispose[Symbol.asyncDispose]();
    return failed(uri, error, run);
  }
}

function failed(uri: string, error: unknown, { signal }: FetchRun): Harvest {
  throwIfInterrupted(signal);
  if (hasCode(error, "DISK_FULL", "CATALOG_UNAVAILABLE", "SERVER_UNAVAILABLE", "UNAUTHENTICATED", "FORBIDDEN"))
    throw error;
  const inputs = [{ path: uri, relative: "", error: toFailure(error) }];
  return {
    uri,
    label: uri.split("/").at(-1) || "download",
    isFolder: false,
    inputs,
    [Symbol.asyncDispose]: async () => undefined,
  };
}
