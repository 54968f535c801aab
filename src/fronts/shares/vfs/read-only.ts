import { refusal } from "./errors.ts";
import type { Entry, OpenFile, ShareDriver, SharePath } from "./types.ts";

export type ReadableFile = Pick<OpenFile, "stat" | "read" | "close">;

/** The part of a driver that reads. `readOnly` makes a whole driver of it. */
export interface ReadableTree extends Pick<ShareDriver, "stat" | "list" | "space" | "watch"> {
  open(path: SharePath): Promise<ReadableFile>;
}

const locked = (entry: Entry): Entry => ({ ...entry, writable: false });
const refuse = (path: SharePath): Promise<never> => Promise.reject(refusal("DENIED", path, "is read-only"));

export function readOnlyFile(file: ReadableFile, path: SharePath): OpenFile {
  return {
    stat: async () => locked(await file.stat()),
    read: (position, length) => file.read(position, length),
    write: () => refuse(path),
    truncate: () => refuse(path),
    flush: () => Promise.resolve(),
    close: () => file.close(),
    abandon: () => file.close(),
  };
}

export function readOnly(tree: ReadableTree): ShareDriver {
  return {
    stat: async (path) => locked(await tree.stat(path)),
    async *list(path, after) {
      for await (const entry of tree.list(path, after)) yield locked(entry);
    },
    async open(path, options = {}) {
      if (options.write || options.truncate || options.create === "always") return refuse(path);
      const file = await tree.open(path).catch((error) => {
        if (options.create && error.code === "NOT_FOUND") return refuse(path);
        throw error;
      });
      return readOnlyFile(file, path);
    },
    makeFolder: refuse,
    remove: refuse,
    rename: refuse,
    setModified: refuse,
    space: () => tree.space(),
    watch: tree.watch?.bind(tree),
  };
}
