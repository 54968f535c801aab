import { lstatSync, realpathSync, type Stats, statfsSync, statSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, sep } from "node:path";
import {
  compareText,
  type Failure,
  nameFromBytes,
  nextTurn,
  quoted,
  systemCode,
  systemError,
  toFailure,
} from "../../domain/index.ts";
import { isOnShare, type Location, shares } from "./read.ts";

interface Place {
  /** As the user would write it. */
  path: string;
  /** Below the root, with "/" between the parts. Empty for the root itself. */
  relative: string;
}

export interface FoundFile extends Place, Location {
  name: string;
  size: number;
  error?: undefined;
}

export interface FailedPath extends Place {
  error: Failure;
  /** It was listed, but was gone when its turn came. */
  vanished?: boolean;
}

export type Entry = FoundFile | FailedPath;

export interface Skipped {
  links: number;
  /** FIFOs, sockets, devices, and the kernel's own file systems. */
  special: number;
  /** knowngood's own data. */
  own: number;
}

export const newSkipped = (): Skipped => ({ links: 0, special: 0, own: 0 });

// proc, sysfs, debugfs, tracefs, cgroup and cgroup2: their "regular files" never end, or block, or do things when read.
const kernelFileSystems = new Set([0x9fa0, 0x62656572, 0x64626720, 0x74726163, 0x27e0eb, 0x63677270]);

const identityOf = ({ dev, ino }: Stats): string => `${dev}:${ino}`;

/**
 * The regular files at or below `root`, in the order of `compareText` on their relative paths. `root` is followed if it
 * is a link; nothing below it is. `own` are paths to leave out.
 */
export async function* walk(root: string, skipped: Skipped, own: readonly string[] = []): AsyncGenerator<Entry> {
  if (isOnShare(root)) return yield* (await shares()).walkShare(root, skipped);
  const ownIdentities = new Set(own.flatMap((path) => tryStat(path) ?? []).map(identityOf));
  const ancestors = new Set<string>();

  async function* inside(folder: Place, location: Buffer, stats: Stats): AsyncGenerator<Entry> {
    let names: Buffer[];
    try {
      names = await readdir(location, { encoding: "buffer" });
    } catch (error) {
      return yield failed(folder, error);
    }
    const children: (Place & { name: string; location: Buffer; stats?: Stats; problem?: unknown; key: string })[] = [];
    const prefix = folder.path.endsWith(sep) ? folder.path : folder.path + sep;
    for (const bytes of names) {
      const name = nameFromBytes(bytes);
      const relative = folder.relative ? `${folder.relative}/${name}` : name;
      const child = { path: prefix + name, relative, name, location: Buffer.concat([location, separator, bytes]) };
      try {
        const found = lstatSync(child.location);
        // With its slash, a folder sorts where its files do.
        children.push({ ...child, stats: found, key: found.isDirectory() ? `${name}/` : name });
      } catch (problem) {
        children.push({ ...child, problem, key: name });
      }
      if (children.length % 512 === 0) await nextTurn();
    }
    ancestors.add(identityOf(stats));
    for (const child of children.sort((left, right) => compareText(left.key, right.key))) {
      const { stats: found, path, relative, name } = child;
      if (!found) yield failed(child, child.problem);
      else if (ownIdentities.has(identityOf(found))) skipped.own++;
      else if (found.isFile()) yield { path, relative, name, location: portable(child.location), size: found.size };
      else if (found.isSymbolicLink() || ancestors.has(identityOf(found))) skipped.links++;
      else if (!found.isDirectory() || (found.dev !== stats.dev && isKernels(child.location))) skipped.special++;
      else yield* inside(child, child.location, found);
    }
    ancestors.delete(identityOf(stats));
  }

  const place = { path: root, relative: "" };
  let stats: Stats;
  let real: Buffer;
  try {
    stats = statSync(root);
    real = realpathSync(root, { encoding: "buffer" });
  } catch (error) {
    return yield { ...failed(place, error), vanished: false };
  }
  const refusal = (reason: string): FailedPath => ({
    ...place,
    error: { code: "UNREADABLE", message: `cannot read ${quoted(root)}: ${reason}` },
  });
  if (own.some((path) => isWithin(real.toString(), path))) yield refusal("it is knowngood's own data");
  else if (!(stats.isFile() || stats.isDirectory()) || isKernels(real))
    yield refusal("it is no regular file or folder");
  else if (stats.isDirectory()) yield* inside(place, Buffer.from(root), stats);
  else yield { ...place, name: basename(root), location: portable(real), size: stats.size };
}

const separator = Buffer.from(sep);

/** Text where the bytes allow it, which costs far less to send to a thread. */
function portable(location: Buffer): Location["location"] {
  const text = location.toString();
  return text.includes("\ufffd") ? new Uint8Array(location) : text;
}

function failed({ path, relative }: Place, error: unknown): FailedPath {
  const failure = toFailure(systemError(error, "UNREADABLE", `cannot read ${quoted(path)}`));
  return { path, relative, error: failure, vanished: systemCode(error) === "ENOENT" };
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

function isKernels(location: Buffer): boolean {
  try {
    return process.platform === "linux" && kernelFileSystems.has(statfsSync(location).type);
  } catch {
    return false;
  }
}
