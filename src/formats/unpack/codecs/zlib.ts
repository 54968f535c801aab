import { Readable } from "node:stream";
import {
  constants,
  createGunzip,
  createInflate,
  createInflateRaw,
  createZstdDecompress,
  gunzipSync,
  inflateRawSync,
  inflateSync,
  zstdDecompressSync,
} from "node:zlib";
import { type ByteStream, messageOf, systemCode } from "../../../domain/index.ts";
import { corrupt, truncated, unsupported } from "../failures.ts";
import { PaddingWatch } from "./padding.ts";

const decoders = { gzip: createGunzip, deflate: createInflateRaw, zlib: createInflate, zstd: createZstdDecompress };
const largestChunk = 2 ** 20;

/**
 * These decoders work on the runtime's thread pool, ahead of the thread that hashes their output. `size` is that of
 * the packed bytes, if it is known. `onEnd` is told how many of them a raw deflate stream took.
 */
export async function* decodeWithZlib(
  compression: keyof typeof decoders,
  packed: ByteStream,
  size?: number,
  onEnd?: (used: number) => void,
): AsyncGenerator<Buffer> {
  if (size === 0) throw truncated(`its ${compression} data is missing`);
  const options = {
    chunkSize: Math.min(Math.max(4 * (size ?? 0), 64 * 1024), largestChunk),
    highWaterMark: 2 * largestChunk,
  };
  const decoder = decoders[compression](options);
  const padding = new PaddingWatch();
  const watched = padding.watch(packed);
  const input = Readable.from(watched, { objectMode: false });
  input.on("error", (error) => decoder.destroy(error));
  try {
    yield* input.pipe(decoder);
    if (compression === "deflate") return onEnd?.(decoder.bytesWritten);
    input.unpipe(decoder);
    for await (const _ of watched) padding.checkAfter(decoder.bytesWritten, compression);
    padding.checkAfter(decoder.bytesWritten, compression);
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

export function decodeSmall(compression: "zlib" | "zstd", bytes: Buffer, largest: number): Buffer {
  try {
    return (compression === "zlib" ? inflateSync : zstdDecompressSync)(bytes, {
      maxOutputLength: largest,
      chunkSize: largest + 1,
    });
  } catch (error) {
    throw explained(compression, error);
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
