import { constants, realpathSync, type Stats, watch } from "node:fs";
import { lstat, lutimes, mkdir, open, opendir, rename, rmdir, statfs, unlink } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { oneAtATime, systemCode } from "../../../domain/index.ts";
import { diskError, refusal } from "../vfs/errors.ts";
import { checkPath, folded, nameOf } from "../vfs/paths.ts";
import type { Entry, ShareDriver, SharePath } from "../vfs/types.ts";
import { entryOf, localFile } from "./local-file.ts";
import { forgetNames, sortedNames } from "./local-names.ts";

const statsAtOnce = 64;

/** Where a path leads on disk. Without `stats`, its folder exists and the name is free. */
interface Place {
  at: string;
  stats?: Stats;
}

/** One for each folder, so that no client's rename can move a link into a path between its check and its use. */
const turnsByRoot = new Map<string, ReturnType<typeof oneAtATime>>();

const isServed = (stats: Stats): boolean => stats.isFile() || stats.isDirectory();

function statsAt(at: string): Promise<Stats | undefined> {
  return lstat(at).catch((error) => {
    if (systemCode(error) === "ENOENT") return undefined;
    throw error;
  });
}

async function placeIn(folder: string, name: string): Promise<Place> {
  const at = join(folder, name);
  const stats = await statsAt(at);
  if (stats) return { at, stats };
  const wanted = folded(name);
  for await (const other of await opendir(folder)) {
    if (folded(other.name) === wanted)
      return { at: join(folder, other.name), stats: await statsAt(join(folder, other.name)) };
  }
  return { at };
}

/** A folder on this machine. Symbolic links, devices and pipes are neither listed nor followed. */
export function localFolder(folder: string): ShareDriver {
  const root = realpathSync(folder);
  const inTurn = turnsByRoot.get(root) ?? oneAtATime();
  turnsByRoot.set(root, inTurn);

  async function placeOf(path: SharePath): Promise<Place> {
    checkPath(path);
    let place: Place = { at: root, stats: await lstat(root) };
    for (const [depth, name] of path.entries()) {
      if (!place.stats) throw refusal("NOT_FOUND", path.slice(0, depth));
      if (!place.stats.isDirectory()) throw refusal("NOT_A_FOLDER", path.slice(0, depth));
      place = await placeIn(place.at, name);
      if (place.stats && !isServed(place.stats)) throw refusal("DENIED", path, "leads to a link or a special file");
    }
    return place;
  }

  function using<Result>(path: SharePath, work: (place: Place) => Promise<Result>): Promise<Result> {
    return inTurn(async () => work(await placeOf(path))).catch((error) => {
      throw diskError(error, path);
    });
  }

  function usingExisting<Result>(path: SharePath, work: (at: string, stats: Stats) => Promise<Result>) {
    return using(path, ({ at, stats }) => (stats ? work(at, stats) : Promise.reject(refusal("NOT_FOUND", path))));
  }

  const folderAt = (path: SharePath): Promise<string> =>
    usingExisting(path, (at, stats) =>
      stats.isDirectory() ? Promise.resolve(at) : Promise.reject(refusal("NOT_A_FOLDER", path)),
    );

  const entriesOf = (path: SharePath, names: string[]): Promise<Entry[]> =>
    usingExisting(path, async (at) => {
      const found = await Promise.all(names.map((name) => statsAt(join(at, name))));
      return found.flatMap((stats, index) => (stats && isServed(stats) ? entryOf(names[index] as string, stats) : []));
    });

  return {
    stat: (path) => usingExisting(path, async (at, stats) => entryOf(at === root ? "" : basename(at), stats)),

    async *list(path, after) {
      const batch: string[] = [];
      try {
        for await (const name of sortedNames(await folderAt(path), after)) {
          if (batch.push(name) === statsAtOnce) yield* await entriesOf(path, batch.splice(0));
        }
      } catch (error) {
        throw diskError(error, path);
      }
      if (batch.length > 0) yield* await entriesOf(path, batch);
    },

    open: (path, { write = false, create, truncate } = {}) =>
      using(path, async ({ at, stats }) => {
        if (stats && create === "always") throw refusal("EXISTS", path);
        if (stats?.isDirectory()) throw refusal("IS_A_FOLDER", path);
        if (!stats && !create) throw refusal("NOT_FOUND", path);
        let flags = constants.O_NOFOLLOW | (write || truncate ? constants.O_RDWR : constants.O_RDONLY);
        if (truncate) flags |= constants.O_TRUNC;
        if (!stats) {
          flags |= constants.O_CREAT | constants.O_EXCL;
          forgetNames(dirname(at));
        }
        return localFile(await open(at, flags, 0o666), path.length ? path.with(-1, basename(at)) : path, write);
      }),

    makeFolder: (path) =>
      using(path, async ({ at }) => {
        await mkdir(at);
        forgetNames(dirname(at));
      }),

    remove: (path) =>
      usingExisting(path, async (at, stats) => {
        if (at === root) throw refusal("DENIED", path, "is the share itself");
        await (stats.isDirectory() ? rmdir(at) : unlink(at));
      }),

    rename: (from, to, { replace }) =>
      usingExisting(from, async (source) => {
        const target = await placeOf(to);
        if (source === root || target.at === root) throw refusal("DENIED", [], "is the share itself");
        if (target.at.startsWith(`${source}/`)) throw refusal("DENIED", from, "cannot move into itself");
        const changesCase = target.at === source;
        if (target.stats && !changesCase && !replace) throw refusal("EXISTS", to);
        await rename(source, changesCase ? join(dirname(source), nameOf(to)) : target.at);
        forgetNames(dirname(target.at));
      }),

    setModified: (path, time) => usingExisting(path, (at, stats) => lutimes(at, stats.atime, time)),

    space: () =>
      using([], async () => {
        const { blocks, bavail, bsize } = await statfs(root);
        return { total: blocks * bsize, free: bavail * bsize };
      }),

    watch(path, onChange) {
      // It takes its turn before any later change does. A folder that cannot be watched has nothing to report.
      const watching = usingExisting(path, async (at) => {
        const watcher = watch(at, { persistent: false }, (_, name) => name && onChange(name));
        return watcher.on("error", () => watcher.close());
      }).catch(() => undefined);
      return { [Symbol.dispose]: () => void watching.then((watcher) => watcher?.close()) };
    },
  };
}
