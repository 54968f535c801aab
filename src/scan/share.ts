import { compareText, KnownGoodError, type Metadata, messageOf, quoted, toFailure } from "../domain/index.ts";
import { isSmbError, joinSmbUrl, SmbClient, type SmbEntry, type SmbFile, withoutPassword } from "../smb/index.ts";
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

export async function isSharedFolder(url: string): Promise<boolean> {
  return client.stat(url).then(
    ({ isDirectory }) => isDirectory,
    () => false,
  );
}

/** As `walk` does on a disk. Reparse points are links. */
export async function* walkShare(root: string, skipped: Skipped): AsyncGenerator<Entry> {
  const failed = (path: string, relative: string, error: unknown): FailedPath => ({
    ...{ path, relative, error: toFailure(unreadable(path, error)) },
    vanished: relative !== "" && isSmbError(error, "NOT_FOUND"),
  });
  async function* inside(url: string, path: string, relative: string): AsyncGenerator<Entry> {
    let entries: SmbEntry[];
    try {
      entries = await Array.fromAsync(client.list(url));
      // A server that follows links itself can show a folder inside itself without end.
      if (relative.length > 4096)
        throw new KnownGoodError("UNREADABLE", `cannot read ${quoted(path)}: the path is too long`);
    } catch (error) {
      return yield failed(path, relative, error);
    }
    const keyOf = ({ name, isDirectory }: SmbEntry): string => (isDirectory ? `${name}/` : name);
    for (const { name, size, isDirectory, isReparsePoint } of entries.sort((left, right) =>
      compareText(keyOf(left), keyOf(right)),
    )) {
      const child = {
        location: joinSmbUrl(url, name),
        path: `${path}/${name}`,
        relative: relative ? `${relative}/${name}` : name,
      };
      if (isReparsePoint) skipped.links++;
      else if (isDirectory) yield* inside(child.location, child.path, child.relative);
      else yield { ...child, name, size };
    }
  }
  const path = withoutPassword(root).replace(/\/+$/, "");
  const stats = await client.stat(root).catch((error) => failed(path, "", error));
  if ("error" in stats) yield stats;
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
