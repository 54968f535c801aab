import { createStorage, type Driver, type Storage } from "unstorage";
import lruDriver from "unstorage/drivers/lru-cache";
import { type Log, messageOf } from "../../domain/index.ts";

interface Entry<Value> {
  /** When the catalog was asked, not when it answered: a write may have come in between. */
  askedAt: number;
  value: Value;
}

const entriesInMemory = 20_000;
const patienceMs = 250;
/** A driver may make a network call for each key, so a larger batch goes straight to the catalog. */
const largestBatch = 16;

/** Age is judged here, so the bound holds with drivers that expire late or never. A failing driver is a miss. */
export class EdgeCache {
  readonly #storage: Storage;

  constructor(
    driver: Driver | undefined,
    /** Keeps catalogs and releases that share a driver apart. */
    private readonly prefix: string,
    private readonly seconds: number,
    private readonly log: Log,
  ) {
    this.#storage = createStorage({ driver: driver ?? lruDriver({ max: entriesInMemory }) });
  }

  /** One value per digest, in order. `load` is given those with no fresh entry. Undefined is not kept. */
  async through<Value>(
    kind: string,
    digests: readonly string[],
    load: (missing: readonly string[]) => Promise<Value[]>,
  ): Promise<Value[]> {
    if (this.seconds === 0 || digests.length > largestBatch) return load(digests);
    const keyOf = (digest: string): string => `${this.prefix}:${kind}:${digest || "none"}`;
    const entries = await this.#patiently(
      digests.map(async (digest) => this.#storage.getItem<Entry<Value>>(keyOf(digest))),
    );
    const askedAt = Date.now();
    const values = new Map<string, Value>();
    for (const [slot, entry] of entries.entries()) {
      const age = askedAt - Number(entry?.askedAt);
      if (entry && age >= 0 && age < this.seconds * 1000) values.set(digests[slot] as string, entry.value);
    }
    const missing = digests.filter((digest) => !values.has(digest));
    if (missing.length > 0) {
      const loaded = await load(missing);
      const ttl = Math.ceil(this.seconds);
      // Awaited, because workerd drops what is still under way when the response has gone.
      await this.#patiently(
        missing.map(async (digest, slot) => {
          const value = loaded[slot] as Value;
          values.set(digest, value);
          if (value !== undefined) await this.#storage.setItem(keyOf(digest), { askedAt, value }, { ttl });
        }),
      );
    }
    return digests.map((digest) => values.get(digest) as Value);
  }

  async #patiently<Result>(calls: Promise<Result>[]): Promise<Result[]> {
    const { promise: tooSlow, resolve } = Promise.withResolvers<Result[]>();
    const timer = setTimeout(() => resolve([]), patienceMs);
    try {
      return await Promise.race([Promise.all(calls), tooSlow]);
    } catch (error) {
      this.log("warn", "the cache is not available", { cause: messageOf(error) });
      return [];
    } finally {
      clearTimeout(timer);
    }
  }
}
