import { lstatSync, readdirSync, readlinkSync, realpathSync, type Stats, statfsSync, statSync } from "node:fs";
import { sep } from "node:path";
import {
  compareText,
  kindOfMode,
  nameFromBytes,
  nextTurn,
  permissionsOf,
  quoted,
  systemCode,
  systemError,
  type Tree,
  type TreeEntry,
  type TreeFailure,
  toFailure,
} from "../../domain/index.ts";
import { capabilitiesAt } from "./capabilities.ts";
import { isInner, type Location, type SystemLocation } from "./location.ts";
import { OpenFile } from "./open-file.ts";

export interface FolderEntry extends TreeEntry {
  /** Lets another thread open the file. */
  location: Location["location"];
}

interface Listed {
  entry: FolderEntry | TreeFailure;
  sortKey: string;
  /** Set for a folder to go into. */
  folder?: Folder;
}

interface Folder {
  path: string;
  location: string | Buffer;
  stats: Stats;
  parent?: Folder;
}

const separator = Buffer.from(sep);
const pieceSize = 128 * 1024;
/** The calls block, which costs a third of handing each to a thread. So others get a turn after as many. */
const callsPerTurn = 256;
let calls = 0;

// proc, sysfs, debugfs, tracefs, cgroup and cgroup2: their "regular files" never end, or block, or do things when read.
const kernelFileSystems = new Set([0x9fa0, 0x62656572, 0x64626720, 0x74726163, 0x27e0eb, 0x63677270]);

const isSame = (left: Stats, right: Stats): boolean => left.ino === right.ino && left.dev === right.dev;

/** Not part of a listing, since it costs a call for each file. They count only on a file that can be run. */
export function capabilitiesOf({ kind, mode = 0, location, capabilities }: FolderEntry): string | undefined {
  if (isInner(location)) return capabilities;
  return kind === "file" && mode & 0o111 ? capabilitiesAt(Buffer.from(location)) : undefined;
}

/** A local folder, or one file. `root` is followed if it is a link. `own` are paths to leave out. */
export function folderTree(root: string, own: readonly string[] = []): Tree<FolderEntry> {
  return {
    randomAccess: true,
    entries: () => entriesOf(root, own),
    async *bytes({ path, location }) {
      using file = new OpenFile({ path: pathFrom(root, path), location: location as SystemLocation });
      for (let at = 0; at < file.size; at += pieceSize) {
        yield file.fill(Buffer.allocUnsafe(Math.min(pieceSize, file.size - at)), at);
      }
      file.assertUnchanged();
    },
    // Only on request, since reading a link sets its access time.
    async linkTarget({ kind, path, location }) {
      if (kind !== "symlink") return undefined;
      try {
        return nameFromBytes(readlinkSync(Buffer.from(location as SystemLocation), { encoding: "buffer" }));
      } catch (error) {
        throw systemError(error, "UNREADABLE", `cannot read ${quoted(pathFrom(root, path))}`);
      }
    },
  };
}

/** An entry's path as the user would write it. */
export function pathFrom(root: string, path: string): string {
  if (path === "") return root;
  return root.endsWith(sep) ? root + path : root + sep + path;
}

async function* entriesOf(root: string, own: readonly string[]): AsyncGenerator<FolderEntry | TreeFailure> {
  const top = openRoot(root, own);
  if (!("stats" in top)) return yield top;
  const ownStats = own.flatMap((path) => tryStat(path) ?? []);
  // A stack and no recursion, so that an entry does not pass through a generator for each folder above it.
  const waiting = await listBackwards(root, top, ownStats);
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    yield next.entry;
    if (!next.folder) continue;
    for (const child of await listBackwards(root, next.folder, ownStats)) waiting.push(child);
  }
}

function openRoot(root: string, own: readonly string[]): Folder | FolderEntry | TreeFailure {
  let stats: Stats;
  let real: Buffer;
  try {
    stats = statSync(root);
    real = realpathSync(root, { encoding: "buffer" });
  } catch (error) {
    return { ...failed(root, "", error), vanished: false };
  }
  const refusal = (reason: string): TreeFailure => ({
    path: "",
    error: { code: "UNREADABLE", message: `cannot read ${quoted(root)}: ${reason}` },
  });
  if (own.some((path) => isWithin(real.toString(), path))) return refusal("it is knowngood's own data");
  if (!(stats.isFile() || stats.isDirectory()) || isKernels(real)) return refusal("it is no regular file or folder");
  return stats.isDirectory() ? { path: "", location: root, stats } : entryOf("", real, stats);
}

async function listBackwards(root: string, parent: Folder, ownStats: Stats[]): Promise<Listed[]> {
  let names: (string | Buffer)[];
  try {
    names = namesIn(parent.location);
  } catch (error) {
    return [{ entry: failed(root, parent.path, error), sortKey: "" }];
  }
  const children: Listed[] = [];
  for (const given of names) {
    const name = typeof given === "string" ? given : nameFromBytes(given);
    const path = parent.path ? `${parent.path}/${name}` : name;
    const location =
      typeof given === "string"
        ? parent.location + sep + given
        : Buffer.concat([Buffer.from(parent.location), separator, given]);
    try {
      const stats = lstatSync(location);
      const entry = entryOf(path, location, stats);
      const folder = entry.kind === "folder" ? { path, location, stats, parent } : undefined;
      const leftOut = ownStats.some((one) => isSame(one, stats)) ? "own" : folder && obstacleOf(folder);
      if (leftOut) entry.leftOut = leftOut;
      // With its slash, a folder sorts where its files do.
      children.push({ entry, sortKey: folder ? `${name}/` : name, folder: leftOut ? undefined : folder });
    } catch (error) {
      children.push({ entry: failed(root, path, error), sortKey: name });
    }
    if (++calls % callsPerTurn === 0) await nextTurn();
  }
  return children.sort((left, right) => compareText(left.sortKey, right.sortKey)).reverse();
}

/** As text, unless some name or the folder's own needs its bytes or an escape. */
function namesIn(location: string | Buffer): (string | Buffer)[] {
  const names = typeof location === "string" ? readdirSync(location) : undefined;
  return names && !names.some((name) => /[\ufffd\\]/.test(name))
    ? names
    : readdirSync(location, { encoding: "buffer" });
}

function entryOf(path: string, location: string | Buffer, stats: Stats): FolderEntry {
  const kind = kindOfMode(stats.mode);
  return {
    path,
    kind,
    size: kind === "file" ? stats.size : 0,
    mode: permissionsOf(stats.mode),
    uid: stats.uid,
    gid: stats.gid,
    modified: stats.mtimeMs,
    accessed: stats.atimeMs,
    changed: stats.ctimeMs,
    location: portable(location),
  };
}

function obstacleOf({ location, stats, parent }: Folder): TreeEntry["leftOut"] {
  for (let above = parent; above; above = above.parent) {
    if (isSame(above.stats, stats)) return "loop";
  }
  return stats.dev !== parent?.stats.dev && isKernels(location) ? "kernel" : undefined;
}

/** Text where the bytes allow it, which costs far less to send to a thread. */
function portable(location: string | Buffer): Location["location"] {
  if (typeof location === "string") return location;
  const text = location.toString();
  return text.includes("\ufffd") ? new Uint8Array(location) : text;
}

function failed(root: string, path: string, error: unknown): TreeFailure {
  const failure = toFailure(systemError(error, "UNREADABLE", `cannot read ${quoted(pathFrom(root, path))}`));
  return { path, error: failure, vanished: systemCode(error) === "ENOENT" };
}

function tryStat(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

function isWithin(real: string, folder: string): boolean {
  return tryStat(folder) !== undefined && `${real}${sep}`.startsWith(`${realpathSync(folder)}${sep}`);
}

function isKernels(location: string | Buffer): boolean {
  try {
    return process.platform === "linux" && kernelFileSystems.has(statfsSync(location).type);
  } catch {
    return false;
  }
}
