import { KnownGoodError, type Metadata, messageOf, quoted } from "../../domain/index.ts";
import { isSmbError, SmbClient, type SmbFile } from "../../network/smb/index.ts";
import type { Location } from "../../runtime/files/index.ts";
import type { Meter } from "./meter.ts";

// Files on SMB shares. A `location` is the whole URL, and a `path` is that without its password.

// One per thread. Its idle connections close by themselves and keep nothing alive.
export const client = new SmbClient();

export function unreadable(path: string, error: unknown): unknown {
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

export interface SharedFile extends AsyncDisposable {
  /** Each piece is valid until the next is pulled. It ends in FILE_CHANGED if the file was written to meanwhile. */
  body: AsyncIterable<Uint8Array>;
  /** `owner` as Windows shows it, and `ownerSid`. Empty if the server does not say. */
  owner(): Promise<Metadata>;
}

export async function withSharedFile<Result>(
  location: Location,
  meter: Meter,
  use: (file: SharedFile) => Promise<Result>,
): Promise<Result> {
  await using file = await openSharedFile(location, meter);
  return await use(file);
}

export async function openSharedFile({ path, location }: Location, meter?: Meter): Promise<SharedFile> {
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
        meter?.advance(piece.length);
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
  async function close(): Promise<void> {
    await Promise.allSettled([file[Symbol.asyncDispose]()]);
  }
  return { body: body(), owner, [Symbol.asyncDispose]: close };
}
