import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import { quoted } from "../../../domain/index.ts";
import type { Chunks } from "../bytes/source.ts";
import { corrupt } from "../failures.ts";

/** Passes a member's bytes on, and fails unless they have the size and CRC-32 that the archive lists. */
export async function* checked(
  chunks: Chunks,
  listed: { path: string; size: number; crc?: number },
): AsyncGenerator<Buffer> {
  let size = 0;
  let crc = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > listed.size) break;
    if (listed.crc !== undefined) crc = crc32(chunk, crc);
    yield chunk;
  }
  if (size !== listed.size) throw corrupt(`${quoted(listed.path)} does not have the size that is listed for it`);
  if (crc !== (listed.crc ?? crc)) throw corrupt(`the checksum of ${quoted(listed.path)} does not match`);
}

/** The same for a digest, if the archive lists one. */
export function digested(chunks: Chunks, path: string, algorithm: string, listed: string | undefined): Chunks {
  async function* verified(): AsyncGenerator<Buffer> {
    const hash = createHash(algorithm);
    for await (const chunk of chunks) {
      hash.update(chunk);
      yield chunk;
    }
    if (hash.digest("hex") !== listed?.toLowerCase()) throw corrupt(`the checksum of ${quoted(path)} does not match`);
  }
  return listed === undefined ? chunks : verified();
}
