import {
  closeSync,
  ftruncateSync,
  linkSync,
  mkdirSync,
  openSync,
  read,
  readFileSync,
  readSync,
  renameSync,
  statSync,
  unlinkSync,
  writeSync,
} from "node:fs";
import { readdir } from "node:fs/promises";
import { dirname, join, relative, sep } from "node:path";
import { type ByteStream, nextTurn, systemCode, systemError } from "../../domain/index.ts";
import { GroupSync, syncEach } from "../../runtime/files/sync.ts";
import type { BlobDriver } from "./driver.ts";

const chunkSize = 256 * 1024;
const spareBuffers: Buffer[] = [];
const zeros = Buffer.alloc(1024 * 1024);

/**
 * Content in a local folder. The stock fs driver reads whole files and overwrites in place, so it can serve neither
 * large nor concurrent use. `blocking` suits worker threads, where waiting on the disk holds up nobody.
 */
export function fsDriver({ base, blocking = false }: { base: string; blocking?: boolean }): BlobDriver {
  const pathOf = (key: string): string => (key ? `${base}/${key.replaceAll(":", "/")}` : base);
  const group = blocking ? new GroupSync(base) : undefined;
  const sync = (paths: string[]): Promise<void> => (group ? group.sync(paths) : syncEach(paths));
  const failed = (error: unknown): Error => systemError(error, "STORE_UNAVAILABLE", `cannot use the store ${base}`);
  const guarded = async <Result>(work: () => Result | Promise<Result>): Promise<Result> => {
    try {
      return await work();
    } catch (error) {
      throw failed(error);
    }
  };
  const statOf = (key: string) => guarded(() => statSync(pathOf(key), { throwIfNoEntry: false }));

  async function* pieces(path: string, start: number, end: number): AsyncGenerator<Uint8Array> {
    const descriptor = await guarded(() => openSync(path, "r"));
    const buffer = spareBuffers.pop() ?? Buffer.allocUnsafe(chunkSize);
    try {
      for (let at = start; at < end; ) {
        const into = buffer.subarray(0, Math.min(chunkSize, end - at));
        const length = await guarded(() =>
          blocking ? readSync(descriptor, into, 0, into.length, at) : readLater(descriptor, into, at),
        );
        if (length === 0) return;
        at += length;
        yield buffer.subarray(0, length);
      }
    } finally {
      closeSync(descriptor);
      if (spareBuffers.length < 8) spareBuffers.push(buffer);
    }
  }

  async function write(path: string, body: ByteStream): Promise<void> {
    const descriptor = await guarded(() => withParents(path, () => openSync(path, "wx", 0o644)));
    try {
      let size = 0;
      let endsInHole = false;
      for await (const chunk of body) {
        // Skipping zeros keeps a sparse file from filling the store.
        endsInHole = chunk.length >= 4096 && zeros.subarray(0, chunk.length).equals(chunk);
        if (!endsInHole) await guarded(() => writeFully(descriptor, chunk, size));
        size += chunk.length;
        if (!blocking) await nextTurn();
      }
      if (endsInHole) await guarded(() => ftruncateSync(descriptor, size));
    } finally {
      await guarded(() => closeSync(descriptor));
    }
  }

  return {
    name: "knowngood-fs",
    dispose: () => group?.close(),
    hasItem: async (key) => (await statOf(key)) !== undefined,
    getItem: async (key) => ((await statOf(key)) ? guarded(() => readFileSync(pathOf(key), "utf8")) : null),
    async getMeta(key) {
      const stats = await statOf(key);
      return stats ? { size: stats.size, mtime: stats.mtime } : null;
    },
    async getItemRaw(key, { start = 0, end = Number.POSITIVE_INFINITY }) {
      const stats = await statOf(key);
      return stats ? pieces(pathOf(key), start, Math.max(start, Math.min(end, stats.size))) : null;
    },
    setItemRaw: (key, body) => write(pathOf(key), body),
    removeItem: (key) => guarded(() => unlinkIfThere(pathOf(key))),
    async getKeys(prefix) {
      if (!(await statOf(prefix))) return [];
      const entries = await guarded(() => readdir(pathOf(prefix), { recursive: true, withFileTypes: true }));
      const files = entries.filter((entry) => entry.isFile());
      return files.map((entry) => relative(base, join(entry.parentPath, entry.name)).replaceAll(sep, ":"));
    },
    async *list(folder) {
      const entries = (await statOf(folder))
        ? await guarded(() => readdir(pathOf(folder), { withFileTypes: true }))
        : [];
      for (const entry of entries) yield { name: entry.name, isFolder: entry.isDirectory() };
    },
    publish: (from, to, { replace }) =>
      guarded(async () => {
        await sync([pathOf(from)]);
        return withParents(pathOf(to), () => move(pathOf(from), pathOf(to), replace));
      }),
    syncNames: (keys) =>
      guarded(async () => {
        const folders = new Set<string>();
        for (const key of keys) {
          for (let path = pathOf(key); path.length > base.length; path = dirname(path)) folders.add(dirname(path));
        }
        await sync([...folders]);
      }),
  };
}

function readLater(descriptor: number, into: Uint8Array, position: number): Promise<number> {
  return new Promise((resolve, reject) =>
    read(descriptor, into, 0, into.length, position, (error, length) => (error ? reject(error) : resolve(length))),
  );
}

function writeFully(descriptor: number, chunk: Uint8Array, position: number): void {
  for (let done = 0; done < chunk.length; ) {
    done += writeSync(descriptor, chunk, done, chunk.length - done, position + done);
  }
}

function withParents<Result>(path: string, create: () => Result): Result {
  try {
    return create();
  } catch (error) {
    if (systemCode(error) !== "ENOENT") throw error;
    mkdirSync(dirname(path), { recursive: true });
    return create();
  }
}

function unlinkIfThere(path: string): void {
  try {
    unlinkSync(path);
  } catch (error) {
    if (systemCode(error) !== "ENOENT") throw error;
  }
}

function move(from: string, to: string, replace: boolean): boolean {
  if (!replace) {
    try {
      // Unlike a rename, a link fails when the name is taken.
      linkSync(from, to);
      unlinkSync(from);
      return true;
    } catch (error) {
      const hasNoLinks = ["EPERM", "ENOTSUP", "ENOSYS"].includes(systemCode(error) ?? "");
      if (!hasNoLinks && systemCode(error) !== "EEXIST") throw error;
      if (statSync(to, { throwIfNoEntry: false })) return false;
    }
  }
  renameSync(from, to);
  return true;
}
