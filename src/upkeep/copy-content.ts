import { type ByteStream, type Digests, type Failure, type Fingerprint, hasCode, toFailure } from "../domain/index.ts";
import type { ContentStore } from "../store/index.ts";
import type { Watched } from "./context.ts";

export interface Copied {
  /** Contents that were copied, and their bytes. */
  files: number;
  bytes: number;
  /** Those that were there already. */
  present: number;
  failed: number;
  /** The first thousand. */
  failures: { path: string; error: Failure }[];
}

export const nothingCopied = (): Copied => ({ files: 0, bytes: 0, present: 0, failed: 0, failures: [] });

/** Hashes it on the way, and refuses what is not `expected`. Undefined if that content alone is at fault. */
export async function copyOne(
  into: ContentStore,
  { path, expected, read }: { path: string; expected: Digests; read(): Promise<ByteStream> },
  copied: Copied,
  { onProgress }: Watched,
): Promise<Fingerprint | undefined> {
  try {
    const { content, placed } = await into.put(await read(), expected);
    await placed;
    copied.files++;
    copied.bytes += content.size;
    onProgress?.(copied);
    return content;
  } catch (error) {
    if (!hasCode(error, "CORRUPT_CONTENT", "DIGEST_MISMATCH", "KEY_COLLISION")) throw error;
    if (copied.failed++ < 1000)
      copied.failures.push({ path, error: { ...toFailure(error), message: `${path}: ${error.message}` } });
    return undefined;
  }
}
