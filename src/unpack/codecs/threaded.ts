import { awaitedLater } from "../../domain/index.ts";
import { Thread } from "../../threads/index.ts";
import { chunkSize, type Source } from "../bytes/source.ts";
import { ArchiveError } from "../failures.ts";
import type { Compression } from "./index.ts";
import type { DecodeCalls } from "./worker.ts";

const bufferSize = 2 * 2 ** 20;
// Enough to keep the decoder busy while the caller works through a run of small members.
const buffersAhead = 16;

/** Decodes on another core, while the caller hashes and stores what has come so far. */
export async function* decodeOnThread(
  compression: Compression,
  place: NonNullable<Source["place"]>,
  size: number,
): AsyncGenerator<Buffer> {
  const thread = new Thread<DecodeCalls>(new URL("./worker.ts", import.meta.url));
  const fill = (memory: SharedArrayBuffer) => ({ memory, filled: awaitedLater(thread.call("fill", memory)) });
  try {
    await thread.call("start", { compression, ...place, size });
    const queue = Array.from({ length: buffersAhead }, () => fill(new SharedArrayBuffer(bufferSize)));
    for (const { memory, filled } of drained(queue)) {
      const { length, failure } = await filled;
      for (let at = 0; at < length; at += chunkSize)
        yield Buffer.from(new Uint8Array(memory, at, Math.min(chunkSize, length - at)));
      if (failure) throw new ArchiveError(failure.code, failure.message);
      if (length < bufferSize) return;
      queue.push(fill(memory));
    }
  } finally {
    thread.end();
  }
}

function* drained<Item>(queue: Item[]): Generator<Item> {
  while (queue.length > 0) yield queue.shift() as Item;
}
