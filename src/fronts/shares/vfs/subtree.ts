import { refusal } from "./errors.ts";
import { checkPath } from "./paths.ts";
import type { ShareDriver, SharePath } from "./types.ts";

/** One folder of a driver as a driver of its own. */
export function subtree(driver: ShareDriver, folder: SharePath): ShareDriver {
  function whole(path: SharePath): SharePath {
    checkPath(path);
    return [...folder, ...path];
  }
  function below(path: SharePath): SharePath {
    if (path.length === 0) throw refusal("DENIED", path, "is the share itself");
    return whole(path);
  }
  return {
    stat: async (path) => driver.stat(whole(path)),
    async *list(path, after) {
      yield* driver.list(whole(path), after);
    },
    open: async (path, options) => driver.open(whole(path), options),
    makeFolder: async (path) => driver.makeFolder(whole(path)),
    remove: async (path) => driver.remove(below(path)),
    rename: async (from, to, options) => driver.rename(below(from), below(to), options),
    setModified: async (path, time) => driver.setModified(whole(path), time),
    space: () => driver.space(),
  };
}
