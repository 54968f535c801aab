import { compareText, KnownGoodError, type Metadata, messageOf, quoted, toFailure } from "../../domain/index.ts";
import {
  isNameSurrogate,
  isSmbError,
  joinSmbUrl,
  ReparseTag,
  SmbClient,
  type SmbEntry,
  type SmbFile,
  withoutPassword,
} from "../../network/smb/index.ts";
import type { Meter } from "./meter.ts";
import type { Location } from "./read.ts";
import type { Entry, FailedPath, Skipped } from "./walk.ts";

// Files on SMB shares. A `location` is the whole URL, and a `path` is that without its password.

// One per thread. Its idle connections close by themselves and keep nothing alive.
const client = new SmbClient();

function unreadable(path: string, error: unknown): unknown {
  return isSmbError(error)
    ? new KnownGoodError("UNREADABLE", `cannot read ${quoted(path)}: ${messageOf(error)}`, { cause: error })
    : error;
}

const linkTags = new Set<number | undefined>([ReparseTag.symlink, ReparseTag.mountPoint, ReparseTag.linuxSymlink]);
const dfsReason = "it is a DFS link, and DFS is not supported";

function refusal(path: string, reason: string): KnownGoodError {
  return new KnownGoodError("UNREADABLE", `cannot read ${quoted(path)}: ${reason}`);
}

export async function isSharedFolder(url: string): Promise<boolean> {
  return client.stat(url).then(
    ({ isDirectory }) => isDirectory,
    () => false,
  );
}

/** As `walk` does on a disk. A reparse point that is no link is read like anything else, or is an error. */
export async function* walkShare(root: string, skipped: Skipped): AsyncGenerator<Entry> {
  const failed = (path: string, relative: string, error: unknown): FailedPath => ({
    path,
    relative,
    error: toFailure(unreadable(path, error)),
    vanished: relative !== "" && isSmbError(error, "NOT_FOUND"),
  });
  async function* inside(url: string, path: string, relative: string): AsyncGenerator<Entry> {
    let entries: SmbEntry[];
    try {
      entries = await Array.fromAsync(client.list(url));
      // A server that follows links itself can show a folder inside itself without end.
      if (relative.length > 4096) throw refusal(path, "the path is too long");
    } catch (error) {
      return yield failed(path, relative, error);
    }
    const keyOf = ({ name, isDirectory }: SmbEntry): string => (isDirectory ? `${name}/` : name);
    for (const { name, size, isDirectory, reparseTag } of entries.sort((left, right) =>
      compareText(keyOf(left), keyOf(right)),
    )) {
      const child = {
        location: joinSmbUrl(url, name),
        path: `${path}/${name}`,
        relative: relative ? `${relative}/${name}` : name,
      };
      const obstacle = obstacleOf(reparseTag);
      if (linkTags.has(reparseTag)) skipped.links++;
      else if (obstacle) yield failed(child.path, child.relative, refusal(child.path, obstacle));
      else if (isDirectory) yield* inside(child.location, child.path, child.relative);
      else yield { ...child, name, size };
    }
  }
  const path = withoutPassword(root).replace(/\/+$/, "");
  const stats = await client.stat(root).catch((error) => failed(path, "", error));
  if ("error" in stats) yield stats;
  else if (stats.reparseTag === ReparseTag.dfs) yield failed(path, "", refusal(path, dfsReason));
  else if (stats.isDirectory) yield* inside(root, path, "");
  else
    yield {
      path,
      relative: "",
      location: root,
      name: decodeURIComponent(path.slice(path.lastIndexOf("/") + 1)),
      size: stats.size,
    };
}

/** Why the walk does not go through a reparse point with this tag. */
function obstacleOf(tag: number | undefined): string | undefined {
  if (tag === ReparseTag.dfs) return dfsReason;
  if (tag === undefined || !isNameSurrogate(tag)) return undefined;
  return `it leads elsewhere, by a reparse point of an unknown kind (tag 0x${tag.toString(16)})`;
}

export interface SharedFile {
  /** Each piece is valid until the next is pulled. It ends in FILE_CHANGED if the file was written to meanwhile. */
  body: AsyncIterable<Uint8Array>;
  /** `owner` as Windows shows it, and `ownerSid`. Empty if the server does not say. */
  owner(): Promise<Metadata>;
}

export async function withSharedFile<Result>(
  { path, location }: Location,
  meter: Meter,
  use: (file: SharedFile) => Promise<Result>,
): Promise<Result> {
  const url = String(location);
  const rethrow = (error: unknown): never => {
    throw unreadable(path, error);
  };
  const file: SmbFile = await client.open(url).catch(rethrow);
  async function* body(): AsyncGenerator<Uint8Array> {
    try {
      const before = await file.stat();
      let size = 0;
      for await (const piece of file.read({ reuseBuffers: true })) {
        meter.advance(piece.length);
        size += piece.length;
        yield piece;
      }
      const after = await file.stat();
      if (size === before.size && size === after.size && Number(before.changed) === Number(after.changed)) return;
      throw new KnownGoodError("FILE_CHANGED", `${quoted(path)} changed while it was being read`);
    } catch (error) {
      rethrow(error);
    }
  }
  async function owner(): Promise<Metadata> {
    // Reading a file takes fewer rights than reading its owner, or asking for names.
    const sid = (await file.security().catch(() => undefined))?.owner;
    const [resolved] = sid ? await client.resolveSids(url, [sid]).catch(() => []) : [];
    return sid ? { owner: resolved?.display ?? String(sid), ownerSid: String(sid) } : {};
  }
  try {
    return await use({ body: body(), owner });
  } finally {
    await Promise.allSettled([file[Symbol.asyncDispose]()]);
  }
}
