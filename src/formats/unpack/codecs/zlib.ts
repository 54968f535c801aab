import { Readable } from "node:stream";
import { constants, createGunzip, createInflateRaw, createZstdDecompress, gunzipSync, inflateRawSync } from "node:zlib";
import { messageOf, systemCode } from "../../../domain/index.ts";
import type { Source } from "../bytes/source.ts";
import { corrupt, truncated, unsupported } from "../failures.ts";
import { checkOnlyPadding } from "./padding.ts";

const decoders = { gzip: createGunzip, deflate: createInflateRaw, zstd: createZstdDecompress };
const largestChunk = 2 ** 20;

/** These decoders work on the runtime's thread pool, ahead of the thread that hashes their output. */
export async function* decodeWithZlib(compression: keyof typeof decoders, source: Source): AsyncGenerator<Buffer> {
  if (source.size === 0) throw truncated(`its ${compression} data is missing`);
  const options = {
    chunkSize: Math.min(Math.max(4 * source.size, 64 * 1024), largestChunk),
    highWaterMark: 2 * largestChunk,
  };
  const decoder = decoders[compression](options);
  const input = Readable.from(source.chunks(), { objectMode: false });
  input.on("error", (error) => decoder.destroy(error));
  try {
    yield* input.pipe(decoder);
    if (compression !== "deflate") checkOnlyPadding(source.slice(decoder.bytesWritten), compression);
  } catch (error) {
    throw explained(compression, error);
  } finally {
    input.destroy();
    decoder.destroy();
  }
}

/** For a small zip member, where setting up a stream would cost more than decoding. */
export function inflateSmall(bytes: Buffer, size: number): Buffer {
  try {
    return inflateRawSync(bytes, { maxOutputLength: size + 1, chunkSize: Math.max(size + 1, constants.Z_MIN_CHUNK) });
  } catch (error) {
    throw explained("deflate", error);
  }
}

/** As much as the first bytes of a gzip stream decode to. */
export function gunzipStart(bytes: Buffer): Buffer {
  try {
    return gunzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH });
  } catch (error) {
    throw explained("gzip", error);
  }
}

function explained(compression: string, error: unknown): unknown {
  const code = systemCode(error) ?? "";
  if (code === "Z_BUF_ERROR") return truncated(`its ${compression} data ends early`);
  if (code === "ERR_BUFFER_TOO_LARGE") return corrupt("a member is larger than its header says");
  if (code.endsWith("windowTooLarge")) return unsupported("a zstd window of more than 128 MiB");
  return /^Z(STD)?_/.test(code) ? corrupt(`its ${compression} data is damaged (${messageOf(error)})`) : error;
}
