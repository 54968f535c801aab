import { truncated } from "../failures.ts";
import type { Chunks } from "./source.ts";

const nothing: Buffer = Buffer.alloc(0);

/** Reads a stream of chunks by byte counts. The chunks must not be reused by whoever made them. */
export class ByteReader implements AsyncDisposable {
  /** How many bytes have been consumed. */
  position = 0;
  readonly #chunks: Iterator<Buffer> | AsyncIterator<Buffer>;
  #pending = nothing;

  constructor(chunks: Chunks) {
    this.#chunks = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  }

  /** The next bytes, not consumed. Fewer than `length` only at the end of the stream. */
  async peek(length: number): Promise<Buffer> {
    while (this.#pending.length < length) {
      const { done, value } = await this.#chunks.next();
      if (done) break;
      this.#pending = this.#pending.length === 0 ? value : Buffer.concat([this.#pending, value]);
    }
    return this.#pending.subarray(0, length);
  }

  async read(length: number): Promise<Buffer> {
    if (this.#pending.length < length && (await this.peek(length)).length < length) throw endedEarly();
    return this.#consume(length);
  }

  async skip(length: number): Promise<void> {
    for (let left = length; left > 0; left -= this.#consume(left).length) {
      if (this.#pending.length === 0 && (await this.peek(1)).length === 0) throw endedEarly();
    }
  }

  /** Exactly `length` bytes. */
  async *take(length: number): AsyncGenerator<Buffer> {
    for (let left = length; left > 0; ) {
      if (this.#pending.length === 0 && (await this.peek(1)).length === 0) throw endedEarly();
      const chunk = this.#consume(left);
      left -= chunk.length;
      yield chunk;
    }
  }

  /** The next chunk, or undefined at the end. */
  async next(): Promise<Buffer | undefined> {
    if (this.#pending.length === 0 && (await this.peek(1)).length === 0) return undefined;
    return this.#consume(this.#pending.length);
  }

  async *rest(): AsyncGenerator<Buffer> {
    for (let chunk = await this.next(); chunk; chunk = await this.next()) yield chunk;
  }

  /** Reads to the end, which is where codecs verify their checksums. */
  async drain(): Promise<void> {
    while (await this.next());
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#chunks.return?.();
  }

  #consume(most: number): Buffer {
    const bytes = this.#pending.subarray(0, most);
    this.#pending = bytes.length === this.#pending.length ? nothing : this.#pending.subarray(bytes.length);
    this.position += bytes.length;
    return bytes;
  }
}

function endedEarly(): Error {
  return truncated("it ends in the middle of an entry");
}

/** Only for chunks whose total size is known to be small. */
export async function collect(chunks: Chunks): Promise<Buffer> {
  return Buffer.concat(await Array.fromAsync(chunks));
}
