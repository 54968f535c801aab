import type { ByteStream, Digests, Fingerprint } from "../../domain/index.ts";
import { fingerprintOf, type Hashing } from "../../runtime/hashing/index.ts";
import type { ContentStore } from "../../storage/store/index.ts";
import type { Meter } from "../scan/index.ts";

/** Takes in the bytes of one file and its members: into the store if there is one, else only through the hashers. */
export class ContentSink {
  #placing: Promise<void>[] = [];

  constructor(
    private readonly hashing: Hashing,
    private readonly store: ContentStore | undefined,
    readonly meter: Meter,
  ) {}

  async keep(body: Uint8Array | ByteStream, expected?: Digests): Promise<Fingerprint> {
    if (!this.store) return fingerprintOf(this.hashing, body instanceof Uint8Array ? [body] : body);
    const { content, placed } = await this.store.put(body, expected);
    this.#placing.push(placed);
    return content;
  }

  /** Whether the bytes are `content` and its stored copy is sound. This costs a third of hashing them in full. */
  async confirm(content: Fingerprint, body: Iterable<Uint8Array>): Promise<boolean> {
    const hasher = await this.hashing.one("sha256");
    function* hashed(): Generator<Uint8Array> {
      for (const chunk of body) {
        hasher.update(chunk);
        yield chunk;
      }
    }
    if (!this.store) for (const _ of hashed());
    else if (!(await this.store.holds(content, hashed()))) return false;
    return hasher.finish() === content.sha256;
  }

  /** Waits until all that was kept stands under its name. */
  async placed(): Promise<void> {
    const placing = this.#placing;
    await Promise.allSettled(placing);
    await Promise.all(placing);
    if (this.#placing === placing) this.#placing = [];
  }
}
