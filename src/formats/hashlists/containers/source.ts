import { mkdir, open, readdir, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { KnownGoodError, messageOf, quoted, systemCode } from "../../../domain/index.ts";
import { scratchPath } from "../../../runtime/scratch/index.ts";
import type { Account } from "../account.ts";
import type { ListOptions } from "../types.ts";

export type Bytes = AsyncIterable<Uint8Array>;

/** Some bytes, wherever they are: in a file, a zip, a compressed file or a stream. */
export interface Source {
  /** The last part of its path; empty for a stream. */
  name: string;
  /** Set when a file holds exactly these bytes. */
  path?: string;
  /** Whether `open` may be called more than once. */
  repeatable: boolean;
  open(): Bytes;
  /** A file beside this one, by its name in lower case. */
  sibling(name: string): Promise<Source | undefined>;
}

export interface Context extends ListOptions {
  /** Released when the reading ends, however it ends. */
  resources: AsyncDisposableStack;
  notes: string[];
  account: Account;
  /** How many containers are around the source. */
  depth: number;
}

/** A few thousand rows of most lists, so one chunk makes one batch. */
export const chunkSize = 128 * 1024;

export function unreadable(what: string, cause: unknown): KnownGoodError {
  if (cause instanceof KnownGoodError) return cause;
  const reason = systemCode(cause) === "ENOENT" ? "there is no such file" : messageOf(cause);
  return new KnownGoodError("UNREADABLE", `cannot read ${quoted(what)}: ${reason}`, { cause });
}

export function fileSource(path: string): Source {
  return {
    name: basename(path),
    path,
    repeatable: true,
    open: () => fileChunks(path),
    sibling: async (wanted) => {
      const folder = dirname(path);
      const names = await readdir(folder).catch((error: unknown) => {
        throw unreadable(folder, error);
      });
      const found = names.find((name) => name.toLowerCase() === wanted);
      return found === undefined ? undefined : fileSource(join(folder, found));
    },
  };
}

async function* fileChunks(path: string): AsyncGenerator<Uint8Array> {
  try {
    await using file = await open(path);
    for (;;) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(chunkSize), 0, chunkSize, null);
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
    }
  } catch (error) {
    throw unreadable(path, error);
  }
}

export function streamSource(stream: Bytes): Source {
  return { name: "", repeatable: false, open: () => streamChunks(stream), sibling: async () => undefined };
}

async function* streamChunks(stream: Bytes): AsyncGenerator<Uint8Array> {
  try {
    for await (const chunk of stream) {
      for (let at = 0; at < chunk.length; at += chunkSize) yield chunk.subarray(at, at + chunkSize);
    }
  } catch (error) {
    throw unreadable("the input", error);
  }
}

/** Takes items until `isEnough` says so, and gives them back in front of the rest. */
export async function peek<Item>(
  items: AsyncIterable<Item>,
  isEnough: (latest: Item) => boolean,
  context: Context,
): Promise<{ head: Item[]; all: AsyncIterable<Item> }> {
  const iterator = items[Symbol.asyncIterator]();
  context.resources.defer(async () => void (await iterator.return?.()));
  const head: Item[] = [];
  for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
    head.push(next.value);
    if (isEnough(next.value)) break;
  }
  async function* all(): AsyncGenerator<Item> {
    yield* head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head, all: all() };
}

/** The path of a file that holds the source's bytes: its own, or a copy that lasts as long as the reading. */
export async function fileHolding(source: Source, bytes: Bytes, context: Context): Promise<string> {
  if (source.path) return source.path;
  const parent = context.scratchFolder ?? tmpdir();
  try {
    await mkdir(parent, { recursive: true });
    // A folder, because SQLite may put files of its own beside a database.
    const folder = scratchPath(parent);
    await mkdir(folder, { mode: 0o700 });
    context.resources.defer(() => rm(folder, { recursive: true, force: true }));
    const path = join(folder, "list");
    await writeFile(path, bytes);
    return path;
  } catch (cause) {
    if (cause instanceof KnownGoodError) throw cause;
    const code = systemCode(cause) === "ENOSPC" ? "DISK_FULL" : "UNREADABLE";
    throw new KnownGoodError(code, `cannot unpack the list into ${quoted(parent)}: ${messageOf(cause)}`, { cause });
  }
}
