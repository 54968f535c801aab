import type { Budget } from "../budget.ts";
import type { Chunks, Source } from "../bytes/source.ts";
import { openFile } from "../bytes/source.ts";
import { Spool } from "../bytes/spool.ts";
import type { Codec } from "../kinds/kind.ts";
import { decodeWithZlib } from "./zlib.ts";

/** `deflate` and `lzma` have no magic: a container says when they are used. */
export type Compression = Codec | "deflate" | "lzma";

// Below this, starting a thread costs more than it saves.
const worthAThread = 2 * 2 ** 20;

/** Decodes all of `source` in bounded chunks. It ends without an error only if the stream is whole and checks out. */
export async function* decode(compression: Compression, source: Source): AsyncGenerator<Buffer> {
  const isSlow = compression === "xz" || compression === "bzip2";
  if (isSlow && source.place && source.size >= worthAThread)
    yield* (await import("./threaded.ts")).decodeOnThreads(compression, source);
  else yield* decodeHere(compression, source);
}

export async function* decodeHere(compression: Compression, source: Source): AsyncGenerator<Buffer> {
  if (compression === "bzip2") yield* (await import("./bzip2.ts")).decodeBzip2(source);
  else if (compression === "xz" || compression === "lzma") yield* (await import("./xz.ts")).decodeXz(source);
  else yield* decodeWithZlib(compression, source.chunks(), source.size);
}

/** The bytes of `source`, decoded if need be, and counted against the limits. */
export function decodeWithin(budget: Budget, compression: Compression | undefined, source: Source): Chunks {
  return compression ? counted(budget, decode(compression, source)) : source.chunks();
}

async function* counted(budget: Budget, chunks: Chunks): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    budget.countDecodedBytes(chunk.length);
    yield chunk;
  }
}

/** The contents of a compressed file that is no package, such as a repository's index. */
export async function* decompressFile(compression: Compression, path: string): AsyncGenerator<Uint8Array> {
  using file = openFile(path);
  yield* decode(compression, file.source);
}

/** The same for bytes that come only once. The xz and bzip2 decoders cannot wait for input, so theirs is kept first. */
export async function* decompressStream(
  codec: Codec,
  packed: AsyncIterable<Uint8Array>,
  scratchFolder: string,
): AsyncGenerator<Uint8Array> {
  if (codec === "gzip" || codec === "zstd") return yield* decodeWithZlib(codec, packed);
  using spool = new Spool(scratchFolder);
  for await (const chunk of packed) spool.write(Buffer.from(chunk));
  yield* decode(codec, spool.source());
}
