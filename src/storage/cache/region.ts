import { Lirs } from "./lirs.ts";

export interface RegionStats {
  region: string;
  hits: number;
  misses: number;
  entries: number;
  bytes: number;
  maxBytes: number;
}

export interface Lifetimes {
  idleMs: number;
  maxAgeMs: number;
}

export interface Entry<Value = unknown> {
  value: Value;
  /** The position in the change log from before it was read. */
  seq: number;
  readAt: number;
}

// The key, the entry and the links that hold it.
const overhead = 300;
const journalLength = 50_000;

/**
 * One kind of entry, within its share of the memory. It also remembers what was pruned when, by which it turns away a
 * value that was read before a change: from a read that raced it, or from a tier that other nodes write to.
 */
export class Region {
  #entries: Lirs<Entry & { usedAt: number }>;
  readonly #prunedAt = new Map<string, number>();
  #floor = 0;
  hits = 0;
  misses = 0;

  constructor(
    readonly name: string,
    private readonly size: { capacity: number; minEntries: number },
  ) {
    this.#entries = new Lirs(size);
  }

  get stats(): RegionStats {
    const { name: region, hits, misses } = this;
    return {
      region,
      hits,
      misses,
      entries: this.#entries.size,
      bytes: this.#entries.weight,
      maxBytes: this.size.capacity,
    };
  }

  get(key: string, now: number, { idleMs, maxAgeMs }: Lifetimes): Entry | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    if (now - entry.usedAt > idleMs || now - entry.readAt > maxAgeMs) return void this.#entries.delete(key);
    entry.usedAt = now;
    return entry;
  }

  /** Whether what was read at `seq` can still be true. */
  admits(key: string, seq: number): boolean {
    return seq >= this.#floor && seq >= (this.#prunedAt.get(key) ?? 0);
  }

  put(key: string, entry: Entry, now: number): void {
    if (this.admits(key, entry.seq))
      this.#entries.set(key, { ...entry, usedAt: now }, overhead + 2 * JSON.stringify(entry.value).length);
  }

  prune(key: string, seq: number): void {
    this.#entries.delete(key);
    if (this.#prunedAt.size >= journalLength) this.#forgetJournal(seq);
    this.#prunedAt.set(key, seq);
  }

  clear(seq: number): void {
    this.#entries = new Lirs(this.size);
    this.#forgetJournal(seq);
  }

  dropIdle(now: number, idleMs: number): void {
    for (const [key, { usedAt }] of this.#entries.entries()) if (now - usedAt > idleMs) this.#entries.delete(key);
  }

  #forgetJournal(seq: number): void {
    this.#prunedAt.clear();
    this.#floor = seq;
  }
}
