import { compareText, KnownGoodError, quoted, type Tree, type TreeFailure, toFailure } from "../../domain/index.ts";
import {
  isNameSurrogate,
  isSmbError,
  joinSmbUrl,
  ReparseTag,
  type SmbEntry,
  withoutPassword,
} from "../../network/smb/index.ts";
import type { FolderEntry } from "../../runtime/files/index.ts";
import { client, openSharedFile, unreadable } from "./share.ts";

const linkTags = new Set<number | undefined>([ReparseTag.symlink, ReparseTag.mountPoint, ReparseTag.linuxSymlink]);
const dfsReason = "it is a DFS link, and DFS is not supported";

function refusal(path: string, reason: string): KnownGoodError {
  return new KnownGoodError("UNREADABLE", `cannot read ${quoted(path)}: ${reason}`);
}

/** A folder or one file on a share. A listing has times, but no modes, owners or link targets. */
export function shareTree(root: string): Tree<FolderEntry> {
  return {
    randomAccess: true,
    entries: () => entriesOf(root),
    async *bytes({ path, location }) {
      await using file = await openSharedFile({ path: pathOnShare(root, path), location });
      for await (const piece of file.body) yield Buffer.from(piece);
    },
    linkTarget: async () => undefined,
  };
}

/** An entry's path as the user would write it, without the password. */
export function pathOnShare(root: string, path: string): string {
  const shown = withoutPassword(root).replace(/\/+$/, "");
  return path ? `${shown}/${path}` : shown;
}

/** A reparse point that is no link is read like anything else, or is a failure. */
async function* entriesOf(root: string): AsyncGenerator<FolderEntry | TreeFailure> {
  const failed = (path: string, error: unknown): TreeFailure => ({
    path,
    error: toFailure(unreadable(pathOnShare(root, path), error)),
    vanished: path !== "" && isSmbError(error, "NOT_FOUND"),
  });
  const refused = (path: string, reason: string): TreeFailure => failed(path, refusal(pathOnShare(root, path), reason));

  async function* inside(url: string, folder: string): AsyncGenerator<FolderEntry | TreeFailure> {
    let children: SmbEntry[];
    try {
      children = await Array.fromAsync(client.list(url));
    } catch (error) {
      return yield failed(folder, error);
    }
    // A server that follows links itself can show a folder inside itself without end.
    if (folder.length > 4096) return yield refused(folder, "the path is too long");
    const keyOf = ({ name, isDirectory }: SmbEntry): string => (isDirectory ? `${name}/` : name);
    for (const child of children.sort((left, right) => compareText(keyOf(left), keyOf(right)))) {
      const location = joinSmbUrl(url, child.name);
      const entry = entryOf(folder ? `${folder}/${child.name}` : child.name, location, child);
      const obstacle = entry.kind === "symlink" ? undefined : obstacleOf(child.reparseTag);
      if (obstacle) {
        yield refused(entry.path, obstacle);
        continue;
      }
      yield entry;
      if (entry.kind === "folder") yield* inside(location, entry.path);
    }
  }
  const stats = await client.stat(root).catch((error) => failed("", error));
  if ("error" in stats) yield stats;
  else if (stats.reparseTag === ReparseTag.dfs) yield refused("", dfsReason);
  else if (stats.isDirectory) yield* inside(root, "");
  // A root that is a link is followed.
  else yield entryOf("", root, { ...stats, reparseTag: undefined });
}

function entryOf(path: string, location: string, stats: Omit<SmbEntry, "name">): FolderEntry {
  const plainKind = stats.isDirectory ? "folder" : "file";
  const kind = linkTags.has(stats.reparseTag) ? "symlink" : plainKind;
  return {
    path,
    kind,
    size: kind === "file" ? stats.size : 0,
    modified: Number(stats.modified),
    accessed: Number(stats.accessed),
    changed: Number(stats.changed),
    location,
  };
}

/** Why the walk does not go through a reparse point with this tag. */
function obstacleOf(tag: number | undefined): string | undefined {
  if (tag === ReparseTag.dfs) return dfsReason;
  if (tag === undefined || !isNameSurrogate(tag)) return undefined;
  return `it leads elsewhere, by a reparse point of an unknown kind (tag 0x${tag.toString(16)})`;
}
