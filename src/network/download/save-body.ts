import { createHash, type Hash } from "node:crypto";
import { type FileHandle, open } from "node:fs/promises";
import { KnownGoodError } from "../../domain/index.ts";
import { diskFailure, FetchFailure } from "./failure.ts";
import { contentLengthOf } from "./headers.ts";
import type { DownloadTarget } from "./types.ts";
import { type Patience, watched } from "./watchdog.ts";

export interface SaveOptions extends Patience {
  limit: { bytes: number; name: string };
  onProgress?(bytes: number): void;
}

/** How much of a file is on disk, and the digest so far. */
export interface Saved {
  bytes: number;
  hash?: Hash;
}

export const newSaved = ({ expected }: DownloadTarget): Saved => ({
  bytes: 0,
  hash: expected && createHash(expected.algorithm),
});

/** Writes the body, after what is `saved`, to a file and checks it. The next chunk is read only once the last is written. Gives the size. */
export async function saveBody(
  response: Response,
  { size, expected }: DownloadTarget,
  toFile: string,
  saved: Saved,
  options: SaveOptions,
): Promise<number> {
  const length = contentLengthOf(response.headers);
  const announced = length === undefined ? undefined : saved.bytes + length;
  if (size !== undefined && announced !== undefined && announced !== size) throw wrongSize(size, announced);
  assertWithin(options.limit, announced ?? size ?? 0);

  const { hash } = saved;
  let received = saved.bytes;
  const file = await open(toFile, received > 0 ? "a" : "w").catch(throwDiskFailure);
  try {
    for await (const chunk of chunksOf(response, options)) {
      received += chunk.length;
      if (size !== undefined && received > size) throw wrongSize(size, "more");
      assertWithin(options.limit, received);
      hash?.update(chunk);
      await writeAll(file, chunk).catch(throwDiskFailure);
      saved.bytes = received;
      options.onProgress?.(received);
    }
  } finally {
    // Network file systems may report a full disk only now.
    await file.close().catch(throwDiskFailure);
  }

  // A body with neither a length nor chunks just ends, so only the expected size can show that it was cut off.
  const promised = announced ?? (response.headers.has("transfer-encoding") ? undefined : size);
  if (promised !== undefined && received !== promised) {
    throw new FetchFailure(`the body was cut off at ${received} of ${promised} bytes`, { transient: true });
  }
  if (size !== undefined && received !== size) throw wrongSize(size, received);
  const found = hash?.digest("hex");
  if (expected && found !== expected.hex.toLowerCase()) {
    throw new KnownGoodError("DIGEST_MISMATCH", `expected the ${expected.algorithm} ${expected.hex}, got ${found}`);
  }
  return received;
}

async function* chunksOf(response: Response, patience: Patience): AsyncGenerator<Uint8Array> {
  const reader = response.body?.getReader();
  if (!reader) return;
  for (;;) {
    const { done, value } = await watched(() => reader.read(), patience);
    if (done) return;
    yield value;
  }
}

async function writeAll(file: FileHandle, chunk: Uint8Array): Promise<void> {
  for (let at = 0; at < chunk.length; ) at += (await file.write(chunk, at, chunk.length - at)).bytesWritten;
}

function assertWithin(limit: SaveOptions["limit"], bytes: number): void {
  if (bytes > limit.bytes) {
    throw new KnownGoodError("LIMIT_EXCEEDED", `it is larger than ${limit.bytes} bytes (${limit.name})`);
  }
}

function wrongSize(expected: number, found: number | "more"): KnownGoodError {
  return new KnownGoodError("DIGEST_MISMATCH", `expected ${expected} bytes, got ${found}`);
}

function throwDiskFailure(error: unknown): never {
  throw diskFailure(error);
}
