import { hasCode, throwIfInterrupted, toFailure, verdictOf } from "../../domain/index.ts";
import { decompressFile } from "../../formats/unpack/index.ts";
import {
  asKnown,
  bytesOfKeyring,
  createDownloader,
  type Downloader,
  type DownloaderOptions,
  type DownloadResult,
  type DownloadTarget,
  downloadSignature,
  IndexUnchanged,
  type Keyring,
  listings,
  type Memory,
  repositoryKindOf,
  resolveNpmPackage,
  type Selection,
  withoutSecrets,
} from "../../network/download/index.ts";
import { makeScratchFolder, scratchFile } from "../../runtime/scratch/index.ts";
import type { Input } from "./assembly.ts";
import type { Destination, Harvest, PackageRun } from "./destination.ts";
import { checkedOptions } from "./options.ts";
import { signerOfFile } from "./verification.ts";
import { webPageNote } from "./web-page.ts";

export interface DownloadSettings extends DownloaderOptions {
  scratchFolder: string;
  npmRegistry?: string;
}

/** Which packages to take from a repository, and where `npm:` packages come from. */
export interface RepositoryFilter extends Selection {
  registry?: string;
  /** The keys that must have signed the repository's index, or else each package. */
  keyring?: Keyring;
  /** What was seen of the repository last time, which this call updates. An index that is older is refused. */
  memory?: Memory;
}

type FetchRun = Omit<PackageRun, "label" | "isFolder"> &
  RepositoryFilter & { mayBeUnchanged: boolean; dryRun?: boolean; onNote?(note: string): void };
interface FetchContext {
  destination: Destination;
  downloads: DownloadSettings;
}

/** Gets one place ready. It has not begun until it is called. */
export type Fetch = () => Promise<Harvest>;

/** A URL, an npm package, or each package of a repository. */
export async function* fromRemote(place: string, run: FetchRun, context: FetchContext): AsyncGenerator<Fetch> {
  const downloader = createDownloader(context.downloads);
  const { signal, registry = context.downloads.npmRegistry } = run;
  const { scratchFolder } = context.downloads;
  const keyring = run.keyring === undefined ? undefined : await bytesOfKeyring(run.keyring);
  const options = { scratchFolder, signal, keyring, memory: run.memory, onNote: run.onNote };
  const failure = (error: unknown): Harvest => failed(withoutSecrets(place), error, run);
  const download = (target: DownloadTarget): Promise<Harvest> =>
    fromUrl(downloader, target, { ...run, keyring }, context);
  const kind = repositoryKindOf(place);
  try {
    await makeScratchFolder(scratchFolder);
    if (/^npm:/i.test(place)) {
      yield () =>
        resolveNpmPackage(downloader, place, { ...options, registry })
          .then(download)
          .catch(failure);
    } else if (kind) {
      const list = await listings[kind]();
      for await (const target of list(downloader, { ...run, url: place }, { ...options, decompress }))
        yield () => download(target).catch(failure);
    } else yield () => download({ url: place, signedAs: keyring && "any" }).catch(failure);
  } catch (error) {
    if (error instanceof IndexUnchanged) run.onNote?.(`${withoutSecrets(place)} has nothing new`);
    else yield async () => failure(error);
  }
}

const decompress = {
  ".xz": (file: string) => decompressFile("xz", file),
  ".zst": (file: string) => decompressFile("zstd", file),
  ".bz2": (file: string) => decompressFile("bzip2", file),
};

/** Downloads unless the source says, by a 304 or by its announced digest, that it is what it was. */
export async function fromUrl(
  downloader: Downloader,
  target: DownloadTarget & { uri?: string },
  run: FetchRun,
  { destination, downloads }: FetchContext,
): Promise<Harvest> {
  const { uri = withoutSecrets(target.url) } = target;
  const { name, tags, metadata } = checkedOptions(run);
  const { expected, assembly, signedAs } = target;
  const keyring = run.keyring instanceof Uint8Array ? run.keyring : undefined;
  const { displayName, content = true, unpack = true, curated } = run;
  const checkedAgainst = ` ${keyring ? `${Bun.hash(keyring).toString(36)} ` : ""}${expected?.hex ?? assembly?.id ?? "unchecked"}`;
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
  // A file's own signature is checked only on a download.
  const kept = usable && (before || !signedAs) ? source : undefined;

  const { path: file, ...dispose } = await scratchFile(downloads.scratchFolder);
  try {
    const known = kept && asKnown(kept);
    async function get(): Promise<DownloadResult> {
      if (kept && (expected ?? assembly)) return { changed: false };
      if (!assembly) return downloader.download(target, file, { known, signal: run.signal });
      await assembly.assemble(file);
      return { changed: true, name: target.name ?? "download", size: Bun.file(file).size };
    }
    const result = await get();
    const note = result.changed && !expected && (await webPageNote(file, result.name, uri));
    if (note) run.onNote?.(note);
    const beside = () => downloadSignature(downloader, target.url, { ...downloads, signal: run.signal });
    const isToVerify = keyring && signedAs && result.changed;
    const signer = isToVerify ? await signerOfFile({ path: file, shown: uri }, keyring, signedAs, beside) : undefined;
    const label = result.changed ? result.name : String(kept?.metadata.downloadName ?? "download");
    const harvest = { uri, label, isFolder: false, verifiedBy: signer ?? target.verifiedBy, ...dispose };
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

export function failed(uri: string, error: unknown, { signal }: Pick<FetchRun, "signal">): Harvest {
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
