import { basename } from "node:path";
import { type EntryPages, type Failure, packageEntry, type Tree, toFailure } from "../../domain/index.ts";
import {
  alternateStreams,
  capabilitiesOf,
  type FolderEntry,
  folderTree,
  type Location,
  pathFrom,
  type SystemLocation,
} from "../../runtime/files/index.ts";
import { isOnShare } from "./read.ts";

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

/**
 * The regular files at or below `root`, in the order of `compareText` on their relative paths. `root` is followed if it
 * is a link; nothing below it is. `own` are paths to leave out. `entries` gets the links, modes and owners.
 */
export async function* walk(
  root: string,
  skipped: Skipped,
  own: readonly string[] = [],
  entries?: EntryPages,
  withStreams = false,
): AsyncGenerator<Entry> {
  const { tree, rootName, pathOf } = await openRoot(root, own);
  for await (const entry of tree.entries()) {
    const relative = entry.path;
    if (entries && !entry.error && !entry.leftOut && entry.kind !== "hardlink") {
      // A link that has gone meanwhile has no target.
      const target = entry.kind === "symlink" ? await tree.linkTarget(entry).catch(() => undefined) : undefined;
      entries.add([packageEntry(relative, entry.kind, { ...entry, target, capabilities: capabilitiesOf(entry) })]);
    }
    if (entry.error) yield { ...entry, path: pathOf(relative), relative };
    else if (entry.leftOut === "own") skipped.own++;
    else if (entry.kind === "symlink" || entry.leftOut === "loop") skipped.links++;
    else if (entry.kind === "special" || entry.leftOut === "kernel") skipped.special++;
    else if (entry.kind === "file") {
      const name = relative.slice(relative.lastIndexOf("/") + 1) || rootName();
      yield { path: pathOf(relative), relative, name, location: entry.location, size: entry.size };
    }
    if (!withStreams || entry.error || entry.leftOut || isOnShare(root)) continue;
    for (const stream of alternateStreams(entry.location as SystemLocation)) {
      const place = { path: `${pathOf(relative)}:${stream.name}`, relative: `${relative}:${stream.name}` };
      yield "error" in stream ? { ...place, error: toFailure(stream.error) } : { ...stream, ...place };
    }
  }
}

export interface Root {
  tree: Tree<FolderEntry>;
  rootName(): string;
  pathOf(relative: string): string;
}

export async function openRoot(root: string, own: readonly string[]): Promise<Root> {
  if (!isOnShare(root)) {
    return {
      tree: folderTree(root, own),
      rootName: () => basename(root),
      pathOf: (relative) => pathFrom(root, relative),
    };
  }
  const { shareTree, pathOnShare } = await import("./share-tree.ts");
  const shown = pathOnShare(root, "");
  return {
    tree: shareTree(root),
    rootName: () => decodeURIComponent(basename(shown)),
    pathOf: (relative) => (relative ? `${shown}/${relative}` : shown),
  };
}
