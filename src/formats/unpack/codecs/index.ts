import type { Budget } from "../budget.ts";
import { type Chunks, openFile, Source } from "../bytes/source.ts";
import { Spool } from "../bytes/spool.ts";
import { corrupt } from "../failures.ts";
import type { Codec, RareCodec } from "../kinds/kind.ts";
import { decodeLegacyLz4, decodeLz4Block, decodeLzoBlock } from "./blocks.ts";
import { decodeDeflate64 } from "./deflate64.ts";
import { decodeGzipBefore } from "./gzip-streams.ts";
import { decodeSmall, decodeWithZlib } from "./zlib.ts";

/** The last three have no magic: a container says when they are used. */
export type Compression = Codec | RareCodec | "deflate" | "deflate64" | "zlib";
export type BlockCompression = "zlib" | "zstd" | "xz" | "lzma" | "lz4" | "lzo";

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
  else if (compression === "deflate64") yield* decodeDeflate64(source);
  else if (compression === "lz4-legacy") yield* decodeLegacyLz4(source);
  else yield* decodeWithZlib(compression, source.chunks(), source.size);
}

/** The bytes of `source`, decoded if need be, and counted against the limits. */
export function decodeWithin(budget: Budget, compression: Compression | undefined, source: Source): Chunks {
  return compression ? counted(budget, decode(compression, source)) : source.chunks();
}

/** The same, but bytes after the last gzip stream are no damage, and go to `onRest`. */
export function decodeBefore(
  budget: Budget,
  compression: Compression,
  source: Source,
  onRest: (rest: Source) => void,
): Chunks {
  return counted(budget, compression === "gzip" ? decodeGzipBefore(source, onRest) : decode(compression, source));
}

/** Decodes a block that must not grow past `largest`. */
export async function decodeBlock(compression: BlockCompression, bytes: Buffer, largest: number): Promise<Buffer> {
  if (compression === "lz4") return decodeLz4Block(bytes, largest);
  if (compression === "lzo") return decodeLzoBlock(bytes, largest);
  if (compression === "zlib" || compression === "zstd") return decodeSmall(compression, bytes, largest);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of decodeHere(compression, Source.ofBuffer(bytes))) {
    size += chunk.length;
    if (size > largest) throw corrupt("a block is larger than blocks are");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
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
