import type { ByteStream } from "../../../domain/index.ts";
import type { Source } from "../bytes/source.ts";
import { type ArchiveError, corrupt } from "../failures.ts";

/** A decoder stops quietly at bytes that start no stream, though they may be a further stream that is damaged. */
export function checkOnlyPadding(rest: Source, compression: string): void {
  for (const chunk of rest.chunks()) {
    if (chunk.some((byte) => byte !== 0)) throw trailingBytes(compression);
  }
}

/** The same check for bytes that pass by only once. */
export class PaddingWatch {
  #sizeWithoutPadding = 0;
  #failure: unknown;

  async *watch(packed: ByteStream): AsyncGenerator<Uint8Array> {
    let size = 0;
    try {
      for await (const chunk of packed) {
        const last = chunk.findLastIndex((byte) => byte !== 0);
        if (last >= 0) this.#sizeWithoutPadding = size + last + 1;
        size += chunk.length;
        yield chunk;
      }
    } catch (error) {
      // The decoder may have ended already, and would not pass it on.
      this.#failure = error;
      throw error;
    }
  }

  /** Throws unless all that has passed, beyond the first `used` bytes, is zeros. */
  checkAfter(used: number, compression: string): void {
    if (this.#failure) throw this.#failure;
    if (used < this.#sizeWithoutPadding) throw trailingBytes(compression);
  }
}

function trailingBytes(compression: string): ArchiveError {
  return corrupt(`other bytes follow its ${compression} data`);
}
