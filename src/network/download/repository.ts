import { readFile } from "node:fs/promises";
import { KnownGoodError, quoted } from "../../domain/index.ts";
import { scratchFile } from "../../runtime/scratch/index.ts";
import { maxDocumentBytes, type ScratchOptions } from "./document.ts";
import { badSignature } from "./openpgp.ts";
import type { Downloader, DownloadTarget } from "./types.ts";
import { shownUrl } from "./url.ts";
import { asKnown, asStored } from "./validators.ts";

// What the listings of APT, yum, PyPI and OCI repositories share.

/** Without a version, each one that the repository has. */
export interface Release {
  name: string;
  version?: string;
  architecture?: string;
}

/** Which packages to take from a repository. What is absent or empty means all. */
export interface Selection {
  /** For APT. Absent, or ending in "/", for a flat repository. */
  suite?: string;
  components?: string[];
  /** Packages for any architecture are always included. */
  architectures?: string[];
  /** Globs on the package's name. */
  filter?: string[];
  /** Only these, as far as the repository has them. */
  releases?: readonly Release[];
  /** For APT: where to ask for `releases` that the index no longer has. */
  snapshot?: string;
  launchpad?: string;
}

/** What is remembered of a repository from one visit to the next. A listing updates it in place. */
export interface Memory {
  /** When the newest index that was seen was made, and until when it holds. */
  date?: number;
  validUntil?: number;
  signed?: boolean;
  /** Of that index. Given to a listing, they let it end at once if nothing has changed. */
  contentTag?: string;
  lastModified?: string;
  /** When an archive of superseded versions last said that it lacks each of these. */
  absent?: Record<string, number>;
}

export type Decompress = (file: string) => AsyncIterable<Uint8Array>;

export interface ListingOptions extends ScratchOptions {
  keyring?: Uint8Array;
  /** By file name ending, such as ".xz". Gzip and plain indexes need none. */
  decompress?: Record<string, Decompress>;
  memory?: Memory;
  onNote?(note: string): void;
}

export type Listing = (
  downloader: Downloader,
  repository: Selection & { url: string },
  options: ListingOptions,
) => AsyncIterable<DownloadTarget>;

/** Ends a listing whose index is what it was. */
export class IndexUnchanged extends Error {}

/** The document that all else in a repository hangs on. */
export async function readRootIndex(downloader: Downloader, url: URL, options: ListingOptions): Promise<string> {
  const { memory = {}, signal } = options;
  await using file = await scratchFile(options.scratchFolder);
  const { validUntil = Number.POSITIVE_INFINITY } = memory;
  // A mirror that has frozen must not pass for one with nothing new.
  const known = validUntil > Date.now() ? asKnown(memory) : {};
  const result = await downloader.download({ url: url.href }, file.path, { signal, known, maxBytes: maxDocumentBytes });
  if (!result.changed) throw new IndexUnchanged();
  Object.assign(memory, asStored(result));
  return await readFile(file.path, "utf8");
}

/** An old index keeps its good signature, and would bring back what was withdrawn. */
export function remember(
  what: string,
  index: Pick<Memory, "date" | "validUntil" | "signed">,
  memory: Memory = {},
): void {
  const { date, validUntil, signed } = index;
  const shown = (time: number): string => new Date(time).toISOString();
  if (memory.signed && !signed) throw badSignature(what, "it is not signed, and it was when it was last seen");
  if (signed && validUntil !== undefined && !(validUntil > Date.now()))
    throw badSignature(
      what,
      `it has expired (Valid-Until: ${Number.isNaN(validUntil) ? "no date" : shown(validUntil)})`,
    );
  if (memory.date !== undefined && !((date ?? 0) >= memory.date))
    throw badSignature(what, `it is older than the last one seen, which is of ${shown(memory.date)}`);
  Object.assign(memory, { date, validUntil: signed ? validUntil : undefined, signed });
}

/** Says for each package of an index whether it is taken. */
export class Chooser {
  readonly #globs: { pattern: string; glob: Bun.Glob }[];
  readonly #unmatched: Set<string>;
  readonly #wanted: Map<string, Release[]> | undefined;
  readonly #found = new Set<Release>();
  // Numbers, because keeping the text would keep the part of the index that it was cut from.
  readonly #given = new Set<bigint | number>();

  constructor(
    private readonly selection: Selection,
    /** The architecture of packages that run on any. */
    private readonly anyArchitecture: string,
  ) {
    const { filter = [], releases } = selection;
    this.#globs = filter.map((pattern) => ({ pattern, glob: new Bun.Glob(pattern) }));
    this.#unmatched = new Set(filter);
    this.#wanted = releases && Map.groupBy(releases, ({ name }) => name);
  }

  /** The wanted releases that the filters allow and that no index had. */
  get lacking(): Release[] {
    return this.selection.releases?.filter((one) => !this.#found.has(one) && this.#allows(one)) ?? [];
  }

  takes(offered: Release): boolean {
    const fits = (part: "version" | "architecture") => (one: Release) => !one[part] || one[part] === offered[part];
    const asked = this.#wanted?.get(offered.name)?.filter(fits("version")).filter(fits("architecture")) ?? [];
    if ((this.#wanted && asked.length === 0) || !this.#allows(offered)) return false;
    for (const one of asked) this.#found.add(one);
    return true;
  }

  /** A package for any architecture appears in the index of each. */
  isNew({ url }: DownloadTarget): boolean {
    return this.#given.size < this.#given.add(Bun.hash(url)).size;
  }

  /** A filter that matched nothing is an error, after the matches of the others. */
  assertMatched(place: URL): void {
    if (this.#wanted) return;
    const patterns = [...this.#unmatched].map(quoted).join(" or ");
    if (patterns) throw new KnownGoodError("NOT_FOUND", `no package in ${shownUrl(place)} matches ${patterns}`);
    if (this.#given.size === 0) throw new KnownGoodError("NOT_FOUND", `${shownUrl(place)} has no package to download`);
  }

  #allows({ name, architecture = this.anyArchitecture }: Release): boolean {
    const { architectures = [] } = this.selection;
    if (architectures.length > 0 && ![this.anyArchitecture, ...architectures].includes(architecture)) return false;
    const matching = this.#globs.filter(({ glob }) => glob.match(name));
    for (const { pattern } of matching) this.#unmatched.delete(pattern);
    return this.#globs.length === 0 || matching.length > 0;
  }
}
