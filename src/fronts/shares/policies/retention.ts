import { refusal, unlessMissing } from "../vfs/errors.ts";
import { isPartialName } from "../vfs/paths.ts";
import type { Entry, ShareDriver, SharePath } from "../vfs/types.ts";
import { filesBelow } from "../vfs/walk.ts";

/** Once written, a file cannot be changed, moved or deleted for the period. Empty and partial files are not yet written. */
export function withRetention(driver: ShareDriver, periodMs: number, now: () => number = Date.now): ShareDriver {
  const keptUntil = ({ created, modified }: Entry): number => Math.max(+created, +modified) + periodMs;
  const isKept = (entry: Entry): boolean => entry.size > 0 && !isPartialName(entry.name) && now() < keptUntil(entry);
  const marked = (entry: Entry): Entry => (isKept(entry) ? { ...entry, writable: false } : entry);

  async function refuseIfKept(path: SharePath, { orBelow = false } = {}): Promise<void> {
    const entry = await unlessMissing(driver.stat(path));
    if (!entry) return;
    for await (const file of entry.isFolder && orBelow ? filesBelow(driver, path) : [entry]) {
      if (isKept(file)) throw refusal("DENIED", path, `is retained until ${new Date(keptUntil(file)).toISOString()}`);
    }
  }

  return {
    ...driver,
    stat: async (path) => marked(await driver.stat(path)),
    async *list(path, after) {
      for await (const entry of driver.list(path, after)) yield marked(entry);
    },
    async open(path, options = {}) {
      if ((options.write || options.truncate) && options.create !== "always") await refuseIfKept(path);
      return driver.open(path, options);
    },
    async remove(path) {
      await refuseIfKept(path);
      await driver.remove(path);
    },
    async rename(from, to, options) {
      await refuseIfKept(from, { orBelow: true });
      if (options.replace) await refuseIfKept(to);
      await driver.rename(from, to, options);
    },
    // The time decides when the period ends. Refusing to set it would fail most copies, so it is left as it is.
    setModified: async (path) => void (await driver.stat(path)),
  };
}
