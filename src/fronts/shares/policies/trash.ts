import { hasShareCode, unlessMissing } from "../vfs/errors.ts";
import { isWithin } from "../vfs/paths.ts";
import type { ShareDriver, SharePath } from "../vfs/types.ts";

const trashFolder = ".trash";

/** A file that is deleted or replaced moves to `.trash/<time>/<its path>`. Deleting it there is final. */
export function withTrash(driver: ShareDriver): ShareDriver {
  let lastTime = 0;

  /** False if there is nothing worth keeping at the path. */
  async function discard(path: SharePath): Promise<boolean> {
    const entry = await unlessMissing(driver.stat(path));
    if (!entry || entry.size === 0 || isWithin(path, [trashFolder])) return false;
    lastTime = Math.max(lastTime + 1, Date.now());
    const folder = [trashFolder, new Date(lastTime).toISOString().replaceAll(":", ""), ...path.slice(0, -1)];
    for (const depth of folder.keys()) {
      await driver.makeFolder(folder.slice(0, depth + 1)).catch((error) => {
        if (!hasShareCode(error, "EXISTS")) throw error;
      });
    }
    await driver.rename(path, [...folder, entry.name], { replace: false });
    return true;
  }

  return {
    ...driver,
    async open(path, options = {}) {
      const discarded = options.truncate && options.create !== "always" && (await discard(path));
      return driver.open(path, discarded ? { ...options, create: "if-missing" } : options);
    },
    async remove(path) {
      if (!(await discard(path))) await driver.remove(path);
    },
    async rename(from, to, options) {
      if (options.replace && !isWithin(to, from) && !(await driver.stat(from)).isFolder) await discard(to);
      await driver.rename(from, to, options);
    },
  };
}
