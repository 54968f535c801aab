import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs";
import { KnownGoodError, quoted, systemCode, systemError } from "../domain/index.ts";
import type { Meter } from "./meter.ts";

export interface Location {
  /** For messages. */
  path: string;
  /** For the system: bytes when the name is not UTF-8. */
  location: string | Uint8Array;
}

export interface OpenFile {
  size: number;
  /** For functions that open it themselves. */
  systemPath: string | Buffer;
  /** From the start, in a buffer that the whole thread shares. A small file comes in one piece. */
  chunks(): Generator<Uint8Array>;
  head(length: number): Uint8Array;
}

export const chunkSize = 1024 * 1024;
const buffer = Buffer.allocUnsafe(chunkSize);

// What was a regular file when it was listed may be a link or a FIFO by now.
const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK | constants.O_NOCTTY;
const keepAccessTime = process.platform === "linux" ? 0o1000000 : 0;

/** Blocks the thread. Fails with FILE_CHANGED if the file was written to meanwhile, so no digest is of a mixture. */
export async function withFile<Result>(
  { path, location }: Location,
  meter: Meter,
  use: (file: OpenFile) => Promise<Result>,
): Promise<Result> {
  const guarded = <Value>(call: () => Value): Value => {
    try {
      return call();
    } catch (error) {
      throw systemError(error, "UNREADABLE", `cannot read ${quoted(path)}`);
    }
  };
  const changed = (): Error => new KnownGoodError("FILE_CHANGED", `${quoted(path)} changed while it was being read`);
  const systemPath = typeof location === "string" ? location : Buffer.from(location);
  meter.advance(0);
  const descriptor = guarded(() => open(systemPath));
  try {
    const before = guarded(() => fstatSync(descriptor));
    if (!before.isFile()) throw changed();
    const { size } = before;
    const fill = (into: Uint8Array, position: number): Uint8Array => {
      for (let done = 0; done < into.length; ) {
        const length = guarded(() => readSync(descriptor, into, done, into.length - done, position + done));
        if (length === 0) throw changed();
        done += length;
      }
      return into;
    };
    let counted = 0;
    function* chunks(): Generator<Uint8Array> {
      for (let at = 0; at < size; at += chunkSize) {
        const chunk = fill(buffer.subarray(0, Math.min(chunkSize, size - at)), at);
        meter.advance(Math.max(0, at + chunk.length - counted));
        counted = Math.max(counted, at + chunk.length);
        yield chunk;
      }
    }
    const head = (length: number): Uint8Array => fill(Buffer.allocUnsafe(Math.min(length, size)), 0);
    const result = await use({ size, systemPath, chunks, head });
    const after = guarded(() => fstatSync(descriptor));
    if (after.size !== size || after.mtimeMs !== before.mtimeMs || after.ctimeMs !== before.ctimeMs) throw changed();
    // Some file systems call every file empty.
    if (size === 0 && guarded(() => readSync(descriptor, buffer, 0, 1, 0)) > 0) throw changed();
    return result;
  } finally {
    closeSync(descriptor);
  }
}

function open(path: string | Buffer): number {
  try {
    // An access time is evidence too. Only the owner and root may ask to keep it.
    return openSync(path, flags | keepAccessTime);
  } catch (error) {
    if (systemCode(error) !== "EPERM") throw error;
    return openSync(path, flags);
  }
}
