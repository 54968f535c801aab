import type { Log } from "../../../domain/index.ts";
import { type Entry, Region, type RegionStats, type Tier } from "../../cache/index.ts";
import type { Catalog } from "../catalog.ts";
import { Follower } from "../follower.ts";
import { mergedRanges } from "../id-ranges.ts";
import { type Change, topics } from "../read/changes.ts";
import { type RegionName, regionNames, regionSizes } from "./names.ts";
import { staleKeys } from "./stale-keys.ts";

export interface CacheSettings {
  memoryMb: number;
  /** Whether "there is no such hash or name" is cached too. */
  negative: boolean;
  /** A write returns only once this node has pruned. Without it, the cache stands aside until it has. */
  synchronous: boolean;
}

const minute = 60_000;
export const lifetimes = {
  idleMs: 360 * minute,
  foundMs: 6000 * minute,
  missingMs: 120 * minute,
  adriftMs: 15 * minute,
};

/** How to read one kind of value. `load` gives undefined for a key that has none, which only `unknown` can remember. */
export interface Kind<Value> {
  region: RegionName;
  unknown?: RegionName;
  load(keys: string[]): Promise<(Value | undefined)[]>;
}

/** The regions, their tiers, and the follower that prunes them. */
export class CatalogCache {
  readonly #regions: Record<RegionName, Region>;
  readonly #loading = new Map<string, { seq: number; value: Promise<unknown> }>();
  readonly #follower: Follower;
  readonly #stopListening: () => void;
  readonly #sweeper = setInterval(() => this.#dropIdle(), 10 * minute);
  #seq = 0;
  #history = "";
  #wroteUnseen = false;

  constructor(
    private readonly catalog: Catalog,
    private readonly settings: CacheSettings,
    private readonly tiers: readonly Tier[],
    log: Log,
    private readonly now: () => number = Date.now,
  ) {
    const sizes = regionSizes(settings.memoryMb * 2 ** 20);
    this.#regions = Object.fromEntries(regionNames.map((name) => [name, new Region(name, sizes[name])])) as Record<
      RegionName,
      Region
    >;
    this.#sweeper.unref?.();
    this.#follower = new Follower(
      catalog,
      { name: "cache", topics, rebuild: () => this.#restart(), apply: (changes) => this.#prune(changes) },
      log,
    );
    this.#stopListening = catalog.onWrite(() => {
      this.#wroteUnseen = true;
      return settings.synchronous ? this.#follower.sync() : undefined;
    });
  }

  get stats(): RegionStats[] {
    return regionNames.map((name) => this.#regions[name].stats);
  }

  sync(): Promise<void> {
    return this.#follower.sync();
  }

  /** One value per key. Only the misses are loaded, together, and not if another caller is loading them already. */
  async read<Value>(kind: Kind<Value>, keys: readonly string[]): Promise<(Value | undefined)[]> {
    if (this.#follower.current) this.#wroteUnseen = false;
    const adrift = this.#follower.failing && !this.#wroteUnseen && this.#seq > 0;
    if (!this.#follower.current && !adrift) return kind.load([...keys]);
    const seq = this.#seq;
    const now = this.now();
    const region = this.#regions[kind.region];
    const unknown = kind.unknown && this.settings.negative ? this.#regions[kind.unknown] : undefined;
    const within = (maxAgeMs: number) => ({
      idleMs: lifetimes.idleMs,
      maxAgeMs: adrift ? lifetimes.adriftMs : maxAgeMs,
    });
    const ifFound = within(lifetimes.foundMs);
    const ifMissing = within(lifetimes.missingMs);

    const values = new Map<string, Value | undefined>();
    const awaited: [string, Promise<unknown>][] = [];
    const misses: string[] = [];
    for (const key of new Set(keys)) {
      const found = region.get(key, now, ifFound);
      const hit = found ? region : unknown?.get(key, now, ifMissing) && unknown;
      const loading = hit ? undefined : this.#loading.get(`${kind.region} ${key}`);
      if (hit) values.set(key, found?.value as Value | undefined);
      else if (loading && region.admits(key, loading.seq)) awaited.push([key, loading.value]);
      else misses.push(key);
      if (hit) hit.hits++;
    }
    const allFresh = values.size + awaited.length === 0;
    let fromTiers = 0;
    if (misses.length > 0) {
      const fetched = this.#fetch(kind, misses, { seq, now, maxAgeMs: ifFound.maxAgeMs, region, unknown });
      for (const key of misses) {
        const loading = { seq, value: fetched.then((result) => result.values.get(key)) };
        const done = (): unknown =>
          this.#loading.get(`${kind.region} ${key}`) === loading && this.#loading.delete(`${kind.region} ${key}`);
        loading.value.then(done, done);
        this.#loading.set(`${kind.region} ${key}`, loading);
        awaited.push([key, loading.value]);
      }
      ({ fromTiers } = await fetched);
    }
    for (const [key, value] of awaited) values.set(key, (await value) as Value | undefined);
    // Cached and fresh values together must not show half of a change that the follower has yet to see.
    const mixed =
      values.size > 1 && awaited.length > 0 && (!allFresh || fromTiers > 0) && kind.region === "file-information";
    if (mixed && !adrift && (await this.catalog.logHead()).seq !== seq) return kind.load([...keys]);
    return keys.map((key) => values.get(key));
  }

  async close(): Promise<void> {
    clearInterval(this.#sweeper);
    this.#stopListening();
    await Promise.all([this.#follower.stop(), ...this.tiers.map((tier) => tier.close())]);
  }

  async #fetch<Value>(
    kind: Kind<Value>,
    keys: string[],
    {
      seq,
      now,
      maxAgeMs,
      region,
      unknown,
    }: { seq: number; now: number; maxAgeMs: number; region: Region; unknown?: Region },
  ): Promise<{ values: Map<string, Value | undefined>; fromTiers: number }> {
    const values = new Map<string, Value | undefined>();
    const tierKey = (key: string): string =>
      `${this.#history}:${kind.region}:${encodeURIComponent(key.toWellFormed())}`;
    let missing = keys;
    for (const tier of this.tiers) {
      const entries = (missing.length > 0 ? await tier.get(missing.map(tierKey)) : []) as (Entry<Value> | null)[];
      missing = missing.filter((key, at) => {
        const entry = entries[at];
        if (!entry?.seq || !region.admits(key, entry.seq) || !(now - entry.readAt <= maxAgeMs)) return true;
        region.put(key, entry, now);
        region.hits++;
        return !values.set(key, entry.value);
      });
    }
    const fromTiers = values.size;
    const loaded = missing.length > 0 ? await kind.load(missing) : [];
    const found: [string, Entry][] = [];
    for (const [at, key] of missing.entries()) {
      const entry = { value: loaded[at] ?? null, seq, readAt: now };
      const home = entry.value === null ? unknown : region;
      (home ?? region).misses++;
      home?.put(key, entry, now);
      values.set(key, loaded[at]);
      if (home === region) found.push([tierKey(key), entry]);
    }
    if (found.length > 0) for (const tier of this.tiers) tier.set(found, lifetimes.idleMs / 1000);
    return { values, fromTiers };
  }

  async #restart(): Promise<void> {
    this.#history = await this.catalog.secretNamed("history");
    const { seq } = await this.catalog.logHead();
    for (const name of regionNames) this.#regions[name].clear(seq);
    this.#seq = seq;
  }

  async #prune(changes: Change[]): Promise<true> {
    const seq = Math.max(this.#seq, changes.at(-1)?.seq ?? 0);
    const rangesOf = (...wanted: Change["topic"][]) =>
      mergedRanges(changes.filter(({ topic }) => wanted.includes(topic)));
    const stale = await staleKeys(this.catalog, {
      files: rangesOf("files", "verdicts"),
      origins: rangesOf("origins"),
      cleared: rangesOf("cache"),
    });
    for (const name of regionNames) {
      const keys = stale[name];
      if (keys === "all") this.#regions[name].clear(seq);
      else for (const key of keys) this.#regions[name].prune(key, seq);
    }
    this.#seq = seq;
    return true;
  }

  #dropIdle(): void {
    for (const name of regionNames) this.#regions[name].dropIdle(this.now(), lifetimes.idleMs);
  }
}
