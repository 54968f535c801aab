import { rm } from "node:fs/promises";
import { join } from "node:path";
import { xxh3 } from "@node-rs/xxhash";
import type { Driver } from "unstorage";
import fsLite from "unstorage/drivers/fs-lite";
import { Lirs } from "./lirs.ts";

const blockSize = 4096;

/** A tier on the local disk, emptied on start and bounded by LIRS. */
export async function diskDriver(folder: string, maxBytes: number): Promise<Driver> {
  await rm(folder, { recursive: true, force: true });
  // Another process on the same data folder keeps its entries apart.
  const files = fsLite({ base: join(folder, crypto.randomUUID()) });
  const nameOf = (key: string): string => xxh3.xxh128(key).toString(16).padStart(32, "0").replace(/^../, "$&:");
  const kept = new Lirs<true>({
    capacity: maxBytes,
    onEvict: (key) => void Promise.allSettled([files.removeItem?.(nameOf(key), {})]),
  });
  return {
    name: "knowngood-disk",
    hasItem: (key) => kept.get(key) === true,
    getItem: (key) => (kept.get(key) ? files.getItem(nameOf(key)) : null),
    async setItem(key, value) {
      await files.setItem?.(nameOf(key), value, {});
      kept.set(key, true, Math.ceil(value.length / blockSize) * blockSize);
    },
    getKeys: () => [...kept.entries()].map(([key]) => key),
    dispose: async () => files.clear?.("", {}),
  };
}

export async function redisDriver(url: string): Promise<Driver> {
  const { default: redis } = await import("unstorage/drivers/redis");
  // Commands fail at once while it is down, rather than pile up.
  const driver = redis({ url, base: "knowngood", maxRetriesPerRequest: 0, retryStrategy: () => 500 });
  // Failures are reported by the commands that meet them.
  driver.getInstance?.().on("error", () => undefined);
  return driver;
}
