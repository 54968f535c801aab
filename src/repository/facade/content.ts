import { type ByteStream, type Fingerprint, KnownGoodError, parseDigest } from "../../domain/index.ts";
import type { ByteRange, ContentKey } from "../../storage/store/index.ts";
import { storedContentOf } from "../local.ts";
import type { Services } from "../services.ts";
import { type Actor, requesterOf } from "./actor.ts";

type Stored = ContentKey & { size: number };

export interface Content {
  /** Uploaded bytes that no origin speaks of yet are found only for a curator. */
  find(hash: string, actor?: Actor): Promise<Stored>;
  read(content: Stored, range?: ByteRange): Promise<AsyncIterable<Uint8Array>>;
  /** Those of the SHA-256s whose bytes are not stored. */
  missing(hashes: readonly string[]): Promise<string[]>;
  /** Stores the bytes if they have this SHA-256. That gives them no verdict. */
  receive(sha256: string, body: ByteStream): Promise<Fingerprint>;
  /** The token, from a job's upload URL, is the permission. */
  upload(token: string, body: ByteStream): Promise<Fingerprint>;
}

export function contentOn(services: Services): Content {
  return {
    find: (hash, actor) => storedContentOf(services, hash, actor && requesterOf(actor).curated),
    read: async (content, range) => (await services.store()).get(content, range),
    async missing(hashes) {
      const digests = hashes.map((hash) => parseDigest(hash).hex);
      const found = await (await services.destination()).storedContents(digests, { keptOnly: true });
      return digests.filter((_, at) => !found[at]);
    },
    async receive(sha256, body) {
      const { algorithm, hex } = parseDigest(sha256);
      if (algorithm !== "sha256") throw new KnownGoodError("BAD_DIGEST", "expected a SHA-256");
      return (await services.destination()).receive(body, { sha256: hex });
    },
    async upload(token, body) {
      services.assertWritable();
      return (await services.jobs()).upload(token, body);
    },
  };
}
