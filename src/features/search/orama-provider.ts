import {
  type Log,
  messageOf,
  nextTurn,
  pause,
  slicesOf,
  type TagExpression,
  throwIfInterrupted,
} from "../../domain/index.ts";
import {
  type Catalog,
  type Change,
  Follower,
  type IdRange,
  inReads,
  type LogPosition,
  mergedRanges,
  type TagSetCount,
} from "../../storage/catalog/index.ts";
import { OramaIndex, type SavedIndex } from "./orama-index.ts";
import type { TagQueryProvider } from "./provider.ts";

export interface TagIndexStatus {
  /** In any state but `ready` the catalog answers, in full. */
  state: "loading" | "ready" | "catching-up" | "over-budget" | "failing";
  loadedFrom?: "snapshot" | "catalog";
  /** From 0 to 1. */
  progress: number;
  tagSets: number;
  packages: number;
}

/** Where the index is kept between runs. `load` throws if it is damaged. */
export interface SnapshotSlot<Value> {
  load(): Promise<Value | undefined>;
  save(value: Value): Promise<void>;
}

export type TagSnapshot = SavedIndex & { position: LogPosition };

/** Past this many tag sets the index would outgrow its memory, and a scan in SQL is as quick. */
export const maxIndexedTagSets = 80_000;
const documentsPerTurn = 250;
const longestWaitMs = 50;

/** Answers from Orama while that is in step with the change log, and from `fallback` otherwise. */
export class OramaProvider implements TagQueryProvider {
  #index: OramaIndex | undefined;
  #overBudget = false;
  #loadedFrom: TagIndexStatus["loadedFrom"];
  #progress = 0;
  #unsaved = false;
  readonly #follower: Follower;

  constructor(
    private readonly catalog: Catalog,
    private readonly fallback: TagQueryProvider,
    private readonly snapshot: SnapshotSlot<TagSnapshot> | undefined,
    private readonly log: Log,
  ) {
    this.#follower = new Follower(
      catalog,
      {
        name: "tag index",
        topics: ["tag-sets", "origins"],
        restore: () => this.#restore(),
        rebuild: (signal) => this.#rebuild(signal),
        apply: (changes, signal) => this.#apply(changes, signal),
      },
      log,
    );
  }

  get status(): TagIndexStatus {
    const usable = this.#overBudget ? "over-budget" : "ready";
    const state = this.#follower.current ? usable : this.#index ? "catching-up" : "loading";
    const size = this.#index?.size ?? { tagSets: 0, packages: 0 };
    return {
      state: this.#follower.failing ? "failing" : state,
      loadedFrom: this.#loadedFrom,
      progress: this.#progress,
      ...size,
    };
  }

  async tagSets(expression: TagExpression): Promise<TagSetCount[]> {
    const usable = (): boolean => this.#follower.current && !this.#overBudget;
    // Another process may have written since the last poll. A long catch-up is not waited for.
    const inStep = usable() && (await Promise.race([this.sync().then(usable), pause(longestWaitMs)]));
    const index = inStep ? this.#index : undefined;
    return index ? index.tagSetsMatching(expression) : this.fallback.tagSets(expression);
  }

  /** Waits for the index: SQL would miss the typos, and a result must not be partial. */
  async packagesNamed(text: string): ReturnType<TagQueryProvider["packagesNamed"]> {
    await this.#follower.sync();
    return this.#index && !this.#follower.failing
      ? this.#index.packages.named(text)
      : this.fallback.packagesNamed(text);
  }

  sync(): Promise<void> {
    return this.#follower.sync();
  }

  rebuild(): Promise<void> {
    return this.#follower.rebuild();
  }

  async close(): Promise<void> {
    const position = await this.#follower.stop();
    if (!position || !this.#index || !this.#unsaved || this.#overBudget) return;
    await this.snapshot?.save({ ...this.#index.save(), position }).catch((error) => {
      this.log("warn", "cannot save the tag index's snapshot", { cause: messageOf(error) });
    });
  }

  async #restore(): Promise<LogPosition | undefined> {
    try {
      const saved = await this.snapshot?.load();
      if (!saved) return undefined;
      const index = new OramaIndex();
      await inTurns(saved.packageNames, ([id, words]) => index.packages.put(id, words));
      await inTurns(saved.tagSets, ([id, tags, files]) => index.putTagSet({ id, tags, files }));
      this.#index = index;
      this.#loadedFrom = "snapshot";
      this.#progress = 1;
      return saved.position;
    } catch (error) {
      this.log("warn", "ignoring the tag index's snapshot", { cause: messageOf(error) });
      return undefined;
    }
  }

  async #rebuild(signal: AbortSignal): Promise<void> {
    this.#index = undefined;
    this.#progress = 0;
    const last = await this.catalog.lastIds();
    this.#overBudget = last.tag_set > maxIndexedTagSets;
    const index = new OramaIndex();
    const tagSets: IdRange[] = this.#overBudget ? [] : [[0, last.tag_set]];
    const total = (this.#overBudget ? 0 : last.tag_set + 1) + last.origin;
    await this.#read(index, { tagSets, origins: [[1, last.origin]], signal }, (ids) => {
      this.#progress = Math.min(1, this.#progress + ids / total);
    });
    this.#index = index;
    this.#loadedFrom = "catalog";
    this.#progress = 1;
  }

  async #apply(changes: Change[], signal: AbortSignal): Promise<boolean> {
    const rangesOf = (topic: Change["topic"]): IdRange[] =>
      mergedRanges(changes.filter((change) => change.topic === topic));
    const tagSets = this.#overBudget ? [] : rangesOf("tag-sets");
    if (!this.#index || (tagSets.at(-1)?.[1] ?? 0) > maxIndexedTagSets) return false;
    await this.#read(this.#index, { tagSets, origins: rangesOf("origins"), signal });
    return true;
  }

  async #read(
    index: OramaIndex,
    { tagSets, origins, signal }: { tagSets: IdRange[]; origins: IdRange[]; signal: AbortSignal },
    onRead?: (ids: number) => void,
  ): Promise<void> {
    this.#unsaved = true;
    const idsIn = (ranges: IdRange[]): number[] =>
      ranges.flatMap(([first, last]) => Array.from({ length: last - first + 1 }, (_, at) => first + at));
    for (const ranges of inReads(tagSets, 2000)) {
      throwIfInterrupted(signal);
      await inTurns(await this.catalog.tagSetsIn(ranges), (tagSet) => index.putTagSet(tagSet));
      onRead?.(idsIn(ranges).length);
    }
    for (const ranges of inReads(origins, 2000)) {
      throwIfInterrupted(signal);
      const packages = new Map((await this.catalog.packagesIn(ranges)).map((origin) => [origin.id, origin]));
      await inTurns(idsIn(ranges), (id) => {
        const origin = packages.get(id);
        if (origin) index.putPackage(origin);
        else index.packages.remove(id);
      });
      onRead?.(idsIn(ranges).length);
    }
  }
}

async function inTurns<Item>(items: readonly Item[], use: (item: Item) => void): Promise<void> {
  for (const some of slicesOf(items, documentsPerTurn)) {
    for (const item of some) use(item);
    await nextTurn();
  }
}
