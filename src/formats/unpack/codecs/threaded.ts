import { availableParallelism } from "node:os";
import { awaitedLater } from "../../../domain/index.ts";
import { Thread } from "../../../runtime/threads/index.ts";
import { chunkSize, type Source } from "../bytes/source.ts";
import { ArchiveError } from "../failures.ts";
import type { Compression } from "./index.ts";
import type { Assignment, DecodeCalls, Filled } from "./worker.ts";
import { type XzBlock, xzBlocksOf } from "./xz-blocks.ts";

const bufferSize = 2 * 2 ** 20;
// Room for a whole block of dpkg-deb's, which has 24 MiB, while the caller still reads the blocks before it.
const buffersAhead = 16;
// The caller's hashing keeps up with no more than this.
const mostThreads = 4;
// A thread would mostly wait with a larger block, and each could fill a dictionary of that size.
const largestBlock = 64 * 2 ** 20;
const smallestMeanBlock = 64 * 1024;

/** Decodes on other cores, while the caller hashes and stores what has come so far. `source` must have a place. */
export async function* decodeOnThreads(
  compression: Compression,
  source: Source,
  threads = Math.min(availableParallelism(), mostThreads),
): AsyncGenerator<Buffer> {
  const whole = { compression, ...(source.place as NonNullable<Source["place"]>), size: source.size };
  const blocks = compression === "xz" && threads > 1 ? blocksToShare(source) : undefined;
  const turns = blocks?.length ?? 1;
  const count = Math.min(threads, turns);
  using stack = new DisposableStack();
  const lanes = Array.from({ length: count }, (_, lane) =>
    stack.use(new Lane({ ...whole, blocks: blocks?.filter((_, number) => number % count === lane) })),
  );
  for (let turn = 0; turn < turns; turn++) yield* (lanes[turn % count] as Lane).nextPiece();
}

/** Undefined if the stream is better decoded from start to end, which is also how any fault in its index is named. */
export function blocksToShare(source: Source): XzBlock[] | undefined {
  const blocks = xzBlocksOf(source);
  if (!blocks || blocks.length < 2 || blocks.some(({ decodedSize }) => decodedSize > largestBlock)) return undefined;
  const total = blocks.reduce((sum, { decodedSize }) => sum + decodedSize, 0);
  return total / blocks.length >= smallestMeanBlock ? blocks : undefined;
}

/** A thread that decodes into a fixed ring of buffers, and so never gets further ahead than they hold. */
class Lane implements Disposable {
  readonly #thread = new Thread<DecodeCalls>(new URL("./worker.ts", import.meta.url));
  readonly #started: Promise<void>;
  readonly #ring: { memory: SharedArrayBuffer; filled: Promise<Filled> }[] = [];

  constructor(assignment: Assignment) {
    this.#started = awaitedLater(this.#thread.call("start", assignment));
    while (this.#ring.length < buffersAhead) this.#fill(new SharedArrayBuffer(bufferSize));
  }

  /** The next of its blocks, or the whole stream if it was given none. */
  async *nextPiece(): AsyncGenerator<Buffer> {
    await this.#started;
    for (let next = this.#ring.shift(); next; next = this.#ring.shift()) {
      const { length, failure } = await next.filled;
      for (let at = 0; at < length; at += chunkSize)
        yield Buffer.from(new Uint8Array(next.memory, at, Math.min(chunkSize, length - at)));
      if (failure) throw new ArchiveError(failure.code, failure.message);
      this.#fill(next.memory);
      if (length < bufferSize) return;
    }
  }

  [Symbol.dispose](): void {
    this.#thread.end();
  }

  #fill(memory: SharedArrayBuffer): void {
    this.#ring.push({ memory, filled: awaitedLater(this.#thread.call("fill", memory)) });
  }
}
