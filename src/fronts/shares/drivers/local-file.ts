import type { Stats } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { diskError, refusal } from "../vfs/errors.ts";
import { nameOf } from "../vfs/paths.ts";
import type { Entry, OpenFile, SharePath } from "../vfs/types.ts";

export function entryOf(name: string, stats: Stats): Entry {
  const isFolder = stats.isDirectory();
  const created = stats.birthtimeMs > 0 ? stats.birthtime : stats.mtime;
  return { name, isFolder, size: isFolder ? 0 : stats.size, created, modified: stats.mtime, writable: true };
}

export function localFile(handle: FileHandle, path: SharePath, writable: boolean): OpenFile {
  const failed = (error: unknown): never => {
    throw diskError(error, path);
  };
  function checkChange(end: number): void {
    if (!writable) throw refusal("DENIED", path, "was opened for reading");
    if (!Number.isSafeInteger(end) || end < 0) throw refusal("NO_SPACE", path);
  }
  return {
    stat: async () => entryOf(nameOf(path), await handle.stat().catch(failed)),
    async read(position, length) {
      if (!Number.isSafeInteger(position + length)) return new Uint8Array();
      const bytes = Buffer.allocUnsafeSlow(length);
      let filled = 0;
      while (filled < length) {
        const { bytesRead } = await handle.read(bytes, filled, length - filled, position + filled).catch(failed);
        if (bytesRead === 0) break;
        filled += bytesRead;
      }
      return bytes.subarray(0, filled);
    },
    async write(position, bytes) {
      checkChange(position + bytes.length);
      for (let done = 0; done < bytes.length; )
        done += (await handle.write(bytes, done, bytes.length - done, position + done).catch(failed)).bytesWritten;
    },
    async truncate(size) {
      checkChange(size);
      await handle.truncate(size).catch(failed);
    },
    flush: () => handle.sync().catch(failed),
    close: () => handle.close().catch(failed),
    abandon: () => handle.close().catch(failed),
  };
}
