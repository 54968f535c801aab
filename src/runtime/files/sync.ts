import { dlopen } from "bun:ffi";
import { closeSync, fsync, openSync, statfsSync } from "node:fs";
import { release } from "node:os";
import { nextTurn, slicesOf } from "../../domain/index.ts";

/** Makes a file's bytes, or a folder's names, survive a power loss. */
export async function syncPath(path: string): Promise<void> {
  const descriptor = openSync(path, "r");
  try {
    await new Promise<void>((resolve, reject) => fsync(descriptor, (error) => (error ? reject(error) : resolve())));
  } finally {
    closeSync(descriptor);
  }
}

export async function syncEach(paths: readonly string[]): Promise<void> {
  for (const some of slicesOf(paths, 32)) await Promise.all(some.map(syncPath));
}

// ext4, XFS and Btrfs. Others, such as FUSE, may return from syncfs with nothing on disk.
const syncsWhole = new Set([0xef53, 0x58465342, 0x9123683e]);
// syncfs also waits for what other programs have written, which a few files are not worth.
const manyPaths = 24;

/**
 * Syncs the paths that are asked for in one turn of the event loop together. For many small files one `syncfs` takes a
 * fifth of the time of an `fsync` each. It blocks the thread.
 */
export class GroupSync {
  #waiting: { paths: string[]; done: Promise<void> } | undefined;
  readonly #syncFileSystem: (() => boolean) | undefined;

  /** Make it before writing: syncfs reports the write errors since its descriptor was opened. */
  constructor(folder: string) {
    try {
      // Before Linux 5.8 it reported none.
      const reportsErrors =
        process.platform === "linux" && Bun.semver.order(`${/^\d+\.\d+/.exec(release())?.[0]}.0`, "5.8.0") >= 0;
      if (!reportsErrors || !syncsWhole.has(statfsSync(folder).type)) return;
      const { syncfs } = dlopen("libc.so.6", { syncfs: { args: ["i32"], returns: "i32" } }).symbols;
      const descriptor = openSync(folder, "r");
      this.#syncFileSystem = () => syncfs(descriptor) === 0;
      this.close = () => closeSync(descriptor);
    } catch {
      // No glibc, or no such folder yet: each path gets its own fsync.
    }
  }

  close = (): void => undefined;

  sync(paths: readonly string[]): Promise<void> {
    if (!this.#waiting) {
      const group: string[] = [];
      const done = nextTurn().then(async () => {
        this.#waiting = undefined;
        // After a failure, the fsyncs tell whether it was ours, and why.
        if (group.length < manyPaths || !this.#syncFileSystem?.()) await syncEach(group);
      });
      this.#waiting = { paths: group, done };
    }
    for (const path of paths) this.#waiting.paths.push(path);
    return this.#waiting.done;
  }
}
