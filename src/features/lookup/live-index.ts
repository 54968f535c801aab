import { type Log, mapAhead, messageOf, throwIfInterrupted } from "../../domain/index.ts";
import {
  type Catalog,
  type Change,
  Follower,
  type IdRange,
  inReads,
  type LogPosition,
  mergedRanges,
} from "../../storage/catalog/index.ts";
import { bytesPerRecord, type DigestIndex, growthSlack, type IndexFiles } from "../../storage/digest-index/index.ts";

export interface IndexStatus {
  /** In any state but `ready` the catalog answers, with the same verdicts. */
  state: "loading" | "ready" | "catching-up" | "over-budget" | "failing";
  loadedFrom?: "snapshot" | "catalog";
  files: number;
  bytes: number;
}

const idsPerRead = 8192;

/** Keeps the digest index in step with the catalog, and within its memory budget. */
export class LiveDigestIndex {
  #index: DigestIndex | undefined;
  #loadedFrom: IndexStatus["loadedFrom"];
  #everReady = false;
  #overBudget = false;
  #unsavedIds = 0;
  readonly #follower: Follower;

  constructor(
    private readonly catalog: Catalog,
    private readonly files: IndexFiles<LogPosition>,
    private readonly budgetBytes: number,
    private readonly log: Log,
  ) {
    this.#follower = new Follower(
      catalog,
      {
        name: "digest index",
        topics: ["verdicts"],
        restore: () => this.#restore(),
        rebuild: (signal) => this.#rebuild(signal),
        apply: (changes, signal) => this.#apply(changes, signal),
        settled: (position) => this.#settled(position),
      },
      log,
    );
  }

  /** The index, if it may answer at this moment. Use it before the next `await`. */
  get current(): DigestIndex | undefined {
    return this.#follower.current ? this.#index : undefined;
  }

  get status(): IndexStatus {
    const working = this.#everReady ? "catching-up" : "loading";
    const usable = this.#overBudget ? "over-budget" : this.current ? "ready" : working;
    const { files = 0, bytes = 0 } = this.#index ?? {};
    return { state: this.#follower.failing ? "failing" : usable, loadedFrom: this.#loadedFrom, files, bytes };
  }

  sync(): Promise<void> {
    return this.#follower.sync();
  }

  rebuild(): Promise<void> {
    return this.#follower.rebuild();
  }

  async close(): Promise<void> {
    const position = await this.#follower.stop();
    if (position && this.#unsavedIds > 0) await this.#save(position);
  }

  async #restore(): Promise<LogPosition | undefined> {
    const saved = await this.files.load(this.budgetBytes).catch((error) => {
      this.log("warn", "ignoring the digest index's snapshot", { cause: messageOf(error) });
    });
    if (!saved) return undefined;
    this.#index = saved.index;
    this.#loadedFrom = "snapshot";
    return saved.position;
  }

  async #rebuild(signal: AbortSignal): Promise<void> {
    this.#index = undefined;
    const { listed, lastId } = await this.catalog.fileExtent();
    this.#overBudget = !this.#fits(listed);
    if (this.#overBudget) return this.log("warn", "the digest index is over index_memory_mb", { files: listed });
    const index = this.files.newIndex();
    await this.#read(index, [[1, lastId]], { fresh: true, expectedFiles: listed }, signal);
    this.#index = index;
    this.#loadedFrom = "catalog";
    this.#unsavedIds = Number.POSITIVE_INFINITY;
  }

  async #apply(changes: Change[], signal: AbortSignal): Promise<boolean> {
    const { listed } = await this.catalog.fileExtent();
    const index = this.#index;
    if (!index) return !this.#fits(listed);
    if (!this.#fits(listed + index.deadRecords)) return false;
    const ranges = mergedRanges(changes);
    for (const [first, last] of ranges) this.#unsavedIds += last - first + 1;
    await this.#read(index, ranges, { fresh: false, expectedFiles: listed }, signal);
    return index.deadRecords < Math.max(4096, index.files / 8);
  }

  async #read(
    index: DigestIndex,
    ranges: IdRange[],
    options: Parameters<DigestIndex["write"]>[1],
    signal: AbortSignal,
  ): Promise<void> {
    for await (const entries of mapAhead(inReads(ranges, idsPerRead), 1, (some) => this.catalog.indexEntries(some))) {
      throwIfInterrupted(signal);
      await index.write(entries, options);
    }
  }

  async #settled(position: LogPosition): Promise<void> {
    this.#everReady = true;
    if (this.#unsavedIds > Math.max(100_000, (this.#index?.files ?? 0) / 10)) await this.#save(position);
  }

  async #save(position: LogPosition): Promise<void> {
    this.#unsavedIds = 0;
    if (!this.#index) return;
    await this.files.save(this.#index, position).catch((error) => {
      this.log("warn", "cannot save the digest index's snapshot", { cause: messageOf(error) });
    });
  }

  #fits(files: number): boolean {
    return this.budgetBytes > 0 && files * bytesPerRecord * growthSlack <= this.budgetBytes;
  }
}
