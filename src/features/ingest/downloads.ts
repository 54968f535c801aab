import { hasCode, throwIfInterrupted, toFailure, verdictOf } from "../../domain/index.ts";
import { decompressFile } from "../../formats/unpack/index.ts";
import {
  type AptRelease,
  bytesOfKeyring,
  createDownloader,
  type Downloader,
  type DownloaderOptions,
  type DownloadTarget,
  type Keyring,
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
  /** Only these, as far as the `apt+` repository has them. */
  releases?: readonly AptRelease[];
  registry?: string;
  /** The keys that must have signed the repository's index, or the npm package. */
  keyring?: Keyring;
}

type FetchRun = Omit<PackageRun, "label" | "isFolder"> &
  RepositoryFilter & { mayBeUnchanged: boolean; dryRun?: boolean };
interface FetchContext {
  destination: Destination;
  downloads: DownloadSettings;
}

/** Gets one place ready. It has not begun until it is called. */
export type Fetch = () => Promise<Harvest>;

/** A URL, an npm package, or each package of an APT repository. */
export async function* fromRemote(place: string, run: FetchRun, context: FetchContext): AsyncGenerator<Fetch> {
  const downloader = createDownloader(context.downloads);
  const { signal, registry = context.downloads.npmRegistry } = run;
  const { scratchFolder } = context.downloads;
  const options = {
    scratchFolder,
    signal,
    keyring: run.keyring === undefined ? undefined : await bytesOfKeyring(run.keyring),
  };
  const failure = (error: unknown): Harvest => failed(withoutCredentials(place), error, run);
  const download = (target: DownloadTarget): Promise<Harvest> => fromUrl(downloader, target, run, context);
  try {
    await makeScratchFolder(scratchFolder);
    if (/^npm:/i.test(place)) {
      yield () =>
        resolveNpmPackage(downloader, place, { ...options, registry })
          .then(download)
          .catch(failure);
    } else if (/^apt\+/i.test(place)) {
      const decompress = { ".xz": (file: string) => decompressFile("xz", file) };
      for await (const target of listAptPackages(downloader, { ...run, url: place }, { ...options, decompress }))
        yield () => download(target).catch(failure);
    } else yield () => download({ url: place }).catch(failure);
  } catch (error) {
    yield async () => failure(error);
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
  const asBefore =
    run.mayBeUnchanged && !run.password && source?.fetchedAs === fetchedAs && (source.content?.stored || !content);
  const made = asBefore && source.package ? await destination.summary(source.package) : undefined;
  // The package may have kept an earlier verdict, which this one is meant to change.
  const isAsWanted = made && (run.verdict ?? verdictOf(made.tags)) === verdictOf(made.tags);
  // A release that was asked for by name is wanted with its entries.
  const lacksEntries = isAsWanted && run.releases && !(await destination.hasEntries(source?.package as string));
  const before = isAsWanted && !lacksEntries ? made : undefined;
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
