import { noBytes } from "../wire/index.ts";
import type { Handle } from "./handle.ts";

export interface ReadOptions {
  start?: number;
  /** Up to, not including. */
  end?: number;
  /** Faster and leaner, but a chunk is then only valid until the next one is pulled. */
  reuseBuffers?: boolean;
}

export type WriteBody = Uint8Array | Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

const requestsInFlight = 4;
const probeSize = 65_536;

/** Reads ahead within the size that the file had when it was opened, and then until the server reports its end. */
export async function* readRange(
  handle: Handle,
  { start = 0, end = Number.POSITIVE_INFINITY, reuseBuffers = false }: ReadOptions,
): AsyncGenerator<Uint8Array> {
  if (!Number.isSafeInteger(start) || start < 0 || !(end >= 0))
    throw new RangeError(`cannot read from ${start} to ${end}`);
  const ahead: { position: number; length: number; bytes: Promise<Buffer> }[] = [];
  const request = (position: number, length: number) => ({
    position,
    length,
    bytes: awaitedLater(handle.read(position, length)),
  });
  const expectedEnd = handle.facts.size;
  for (let next = start; ; ) {
    // The request at the expected end goes out with the others, so finding the end costs no round trip.
    while (next < end && ahead.length < requestsInFlight && (next <= expectedEnd || ahead.length === 0)) {
      const length = Math.min(handle.readLimit, end - next, next < expectedEnd ? expectedEnd - next : probeSize);
      ahead.push(request(next, length));
      next += length;
    }
    const piece = ahead.shift();
    if (!piece) return;
    const bytes = await piece.bytes;
    if (bytes.length === 0) return;
    if (bytes.length < piece.length) ahead.unshift(request(piece.position + bytes.length, piece.length - bytes.length));
    yield bytes;
    if (reuseBuffers) handle.recycle(bytes);
  }
}

/** Copies each chunk before it pulls the next, into a few buffers that take turns. */
export async function writeAll(handle: Handle, body: WriteBody): Promise<void> {
  const inFlight: Promise<Buffer>[] = [];
  let buffer = noBytes;
  let filled = 0;
  let position = 0;

  function sendBuffer(): void {
    const sending = buffer;
    inFlight.push(awaitedLater(handle.write(position, sending.subarray(0, filled)).then(() => sending)));
    position += filled;
    filled = 0;
    buffer = noBytes;
  }

  async function makeRoom(wanted: number): Promise<void> {
    const limit = handle.writeLimit;
    if (position === 0 && filled < limit) {
      // The first buffer grows with the body, because most files are small.
      const grown = Buffer.allocUnsafe(Math.min(limit, Math.max(filled + wanted, 4 * filled)));
      buffer.copy(grown);
      buffer = grown;
      return;
    }
    sendBuffer();
    const free = inFlight.length >= requestsInFlight ? await inFlight.shift() : undefined;
    buffer = free?.length === limit ? free : Buffer.allocUnsafe(limit);
  }

  try {
    for await (const chunk of body instanceof Uint8Array ? [body] : body) {
      for (let at = 0; at < chunk.length; ) {
        if (filled === buffer.length) await makeRoom(chunk.length - at);
        const part = chunk.subarray(at, at + buffer.length - filled);
        buffer.set(part, filled);
        filled += part.length;
        at += part.length;
      }
    }
    sendBuffer();
    await Promise.all(inFlight);
  } finally {
    // No write may still be under way when the caller cleans up after a failure.
    await Promise.allSettled(inFlight);
  }
}

/** Keeps a rejection from counting as unhandled while an earlier request is awaited. */
function awaitedLater<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(() => undefined);
  return promise;
}
