import { interrupted, mapAhead, messageOf, nextTurn, oneAtATime, throwIfInterrupted } from "../../domain/index.ts";
import { comparedTypes } from "../../domain/program-types.ts";
import { type DigestBlock, type Neighbour, nearestIn } from "../../formats/similarity/index.ts";
import type { Catalog, Likeness, LogPosition, Unindexed } from "../../storage/catalog/index.ts";
import type { StoreAddress } from "../../storage/store/index.ts";
import type { FactReaders } from "./readers.ts";
import type { Coverage, SimilarOptions } from "./types.ts";

type Source = Pick<
  Catalog,
  "logHead" | "changesAfter" | "storedPages" | "likenessesIn" | "unindexedIn" | "recordLikenesses"
>;

interface IndexPage extends DigestBlock {
  ids: Float64Array;
  notIndexed: number;
}

/** The pages as text, with their ids and digests in Base64. */
export interface LikenessSnapshot {
  /** What it was made for. One of another shape is not used. */
  shape: string;
  position: LogPosition;
  pages: [page: number, ids: string, digests: string, notIndexed: number][];
}

export interface LikenessSettings {
  /** Throws if the digests could not be kept. */
  storeAddress(): Promise<StoreAddress>;
  snapshot: { load(): Promise<LikenessSnapshot | undefined>; save?(value: LikenessSnapshot): Promise<void> };
}

const idsPerPage = 8192;
const shape = [idsPerPage, ...comparedTypes].join(" ");
/** Reading fewer digests than this from the catalog is no slower than a snapshot. */
const worthSaving = 50_000;
const batchLimits = { files: 500, bytes: 16 * 2 ** 20 };
/** After a larger change it is cheaper to ask which pages hold stored files at all. */
const mostPagesUnasked = 16;
/** A damaged copy may be healed, but must not be read again for each search. */
const retryMs = 60_000;

/**
 * The TLSH digests of the stored programs, in memory. `add` computes none, since they cost more than all its other work:
 * the first search that misses them has them computed and kept in the catalog. It follows the change log at each search.
 */
export class LikenessIndex implements AsyncDisposable {
  readonly #pages = new Map<number, IndexPage>();
  readonly #inTurn = oneAtATime();
  readonly #damagedAt = new Map<number, number>();
  #position: LogPosition | undefined;
  #catchingUp: Promise<void> | undefined;
  #problem: string | undefined;
  #readSinceSaved = 0;
  #mayWrite = false;
  #closed = false;

  constructor(
    private readonly catalog: Source,
    private readonly readers: FactReaders,
    private readonly settings: LikenessSettings,
  ) {}

  async nearest(
    digest: Uint8Array,
    { count, farthest }: { count: number; farthest: number },
    { waitSeconds, signal }: SimilarOptions,
  ): Promise<{ neighbours: Neighbour[]; coverage: Coverage }> {
    this.#mayWrite ||= waitSeconds !== 0;
    await this.#follow();
    if (waitSeconds !== 0 && this.#coverage().notIndexed > 0) {
      this.#catchingUp ??= this.#catchUp().finally(() => {
        this.#catchingUp = undefined;
      });
      await within(this.#catchingUp, waitSeconds, signal);
      await this.#follow();
    }
    return { neighbours: nearestIn(this.#pages.values(), digest, count, farthest), coverage: this.#coverage() };
  }

  #coverage(): Coverage {
    let [compared, notIndexed] = [0, 0];
    for (const page of this.#pages.values()) {
      compared += page.ids.length;
      notIndexed += page.notIndexed;
    }
    return { compared, notIndexed, problem: notIndexed > 0 ? this.#problem : undefined };
  }

  #follow(): Promise<void> {
    return this.#inTurn(async () => {
      if (!this.#position) await this.#load();
      const changed = await this.#changedPages();
      const position = changed?.position ?? (await this.catalog.logHead());
      let pages = changed?.pages;
      if (!pages || pages.size > mostPagesUnasked) {
        const all = new Set([...this.#pages.keys(), ...(await this.catalog.storedPages(idsPerPage))]);
        pages = pages?.intersection(all) ?? all;
      }
      for (const page of pages) {
        const { ids, digests, notIndexed } = await this.catalog.likenessesIn(rangeOf(page));
        this.#pages.set(page, { ids: Float64Array.from(ids), digests: Uint8Array.fromHex(digests), notIndexed });
        this.#readSinceSaved += ids.length;
        await nextTurn();
      }
      this.#position = position;
    });
  }

  /** A snapshot that is damaged, or is of another history, only costs the time to read all pages anew. */
  async #load(): Promise<void> {
    const saved = await this.settings.snapshot.load().catch(() => undefined);
    if (saved?.shape !== shape) return;
    for (const [page, ids, digests, notIndexed] of saved.pages) {
      const block = {
        ids: new Float64Array(Uint8Array.fromBase64(ids).buffer),
        digests: Uint8Array.fromBase64(digests),
      };
      this.#pages.set(page, { ...block, notIndexed });
    }
    this.#position = saved.position;
  }

  async #save(): Promise<void> {
    if (!this.#position || !this.#mayWrite || this.#readSinceSaved < worthSaving) return;
    const pages = [...this.#pages].map(([page, { ids, digests, notIndexed }]): LikenessSnapshot["pages"][number] => [
      page,
      new Uint8Array(ids.buffer).toBase64(),
      digests.toBase64(),
      notIndexed,
    ]);
    await this.settings.snapshot.save?.({ shape, position: this.#position, pages }).catch(() => undefined);
  }

  /** Undefined if all must be read. */
  async #changedPages(): Promise<{ pages: Set<number>; position: LogPosition } | undefined> {
    const pages = new Set<number>();
    for (let position = this.#position; position; ) {
      const changes = await this.catalog.changesAfter(position);
      if (changes?.length === 0) return { pages, position };
      for (const { topic, firstId, lastId } of changes ?? []) {
        if (topic !== "files" && topic !== "verdicts") continue;
        for (let page = Math.floor(firstId / idsPerPage); page * idsPerPage <= lastId; page++) pages.add(page);
      }
      position = changes?.at(-1);
    }
    return undefined;
  }

  /** Never throws: what it could not do stays counted as not indexed, with the cause. */
  async #catchUp(): Promise<void> {
    try {
      const store = await this.settings.storeAddress();
      const index = async (files: Unindexed[]): Promise<void> => {
        const likenesses: Likeness[] = [];
        for (const [at, outcome] of (await this.readers.likenesses(store, files)).entries()) {
          if (!outcome.error) likenesses.push(outcome);
          else {
            this.#damagedAt.set((files[at] as Unindexed).id, Date.now());
            this.#problem = outcome.error.message;
          }
        }
        if (likenesses.length > 0 && !this.#closed) await this.catalog.recordLikenesses(likenesses);
      };
      await Array.fromAsync(mapAhead(this.#batches(), this.readers.threads + 1, index));
    } catch (error) {
      this.#problem = messageOf(error);
    }
  }

  async *#batches(): AsyncGenerator<Unindexed[]> {
    let [batch, bytes]: [Unindexed[], number] = [[], 0];
    for (const [page, { notIndexed }] of [...this.#pages]) {
      for (const file of notIndexed > 0 ? await this.catalog.unindexedIn(rangeOf(page)) : []) {
        if (this.#closed) return;
        if (Date.now() - (this.#damagedAt.get(file.id) ?? 0) < retryMs) continue;
        bytes += file.size;
        if (batch.push(file) < batchLimits.files && bytes < batchLimits.bytes) continue;
        yield batch;
        [batch, bytes] = [[], 0];
      }
    }
    if (batch.length > 0) yield batch;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#closed = true;
    this.readers[Symbol.dispose]();
    await this.#catchingUp;
    await this.#inTurn(() => this.#save());
  }
}

function rangeOf(page: number): [first: number, last: number] {
  return [page * idsPerPage, (page + 1) * idsPerPage - 1];
}

/** The work goes on if the time runs out. */
async function within(work: Promise<void>, seconds: number | undefined, signal?: AbortSignal): Promise<void> {
  throwIfInterrupted(signal);
  const { promise, resolve, reject } = Promise.withResolvers<void>();
  const timer = seconds === undefined ? undefined : setTimeout(resolve, Math.min(seconds * 1000, 2 ** 31 - 1));
  const stop = (): void => reject(interrupted());
  signal?.addEventListener("abort", stop);
  await Promise.race([work, promise]).finally(() => {
    clearTimeout(timer);
    signal?.removeEventListener("abort", stop);
  });
}
