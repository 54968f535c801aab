import { xxh3 } from "@node-rs/xxhash";
import { createStorage, type Driver } from "unstorage";
import { type Log, messageOf } from "../../domain/index.ts";

/** A slower place to look before the catalog. It never throws and never takes long: losing it costs only speed. */
export interface Tier {
  get(keys: string[]): Promise<unknown[]>;
  set(entries: [key: string, value: unknown][], ttlSeconds: number): void;
  close(): Promise<void>;
}

const checksumOf = (text: string): string => xxh3.xxh64(text).toString(16).padStart(16, "0");

/** Behind a checksum, which also keeps unstorage from parsing it and dropping names such as `__proto__`. */
function sealed(value: unknown): string {
  const text = JSON.stringify(value);
  return `#${checksumOf(text)}${text}`;
}

function unsealed(stored: unknown): unknown {
  const text = typeof stored === "string" ? stored.slice(17) : "";
  return stored === `#${checksumOf(text)}${text}` ? JSON.parse(text) : undefined;
}

/** Any unstorage driver as a tier. After a failure it is left alone for a while. */
export function guardedTier(name: string, driver: Driver, log: Log, { patienceMs = 250, restMs = 5000 } = {}): Tier {
  const storage = createStorage({ driver });
  let restUntil = 0;
  let failing = false;
  async function guarded<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    if (Date.now() < restUntil) return undefined;
    const { promise: tooSlow, reject } = Promise.withResolvers<never>();
    const timer = setTimeout(() => reject(new Error("it does not answer in time")), patienceMs);
    try {
      const result = await Promise.race([work(), tooSlow]);
      failing = false;
      return result;
    } catch (error) {
      if (!failing) log("warn", "a cache tier is not available", { tier: name, cause: messageOf(error) });
      failing = true;
      restUntil = Date.now() + restMs;
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }
  return {
    get: async (keys) => (await guarded(() => storage.getItems(keys)))?.map(({ value }) => unsealed(value)) ?? [],
    set: (entries, ttl) =>
      void guarded(() => Promise.all(entries.map(([key, value]) => storage.setItem(key, sealed(value), { ttl })))),
    close: async () => void (await Promise.allSettled([storage.dispose()])),
  };
}
