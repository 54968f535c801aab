import { ByteReader } from "../bytes/reader.ts";
import type { Source } from "../bytes/source.ts";
import { Spool } from "../bytes/spool.ts";
import { decodeGzipBefore } from "../codecs/gzip-streams.ts";
import { decodeBefore, decodeHere } from "../codecs/index.ts";
import { gunzipStart } from "../codecs/zlib.ts";
import type { Container } from "../container.ts";
import { archiveFailure, unlessMalformed } from "../failures.ts";
import { isTar } from "../kinds/containers.ts";
import type { Codec, RareCodec } from "../kinds/kind.ts";
import { isCpio } from "./cpio.ts";
import { startsLikeImage } from "./image/layout.ts";
import { readInitramfs } from "./initramfs.ts";
import { readTar, readTarStream } from "./tar/index.ts";

/** A compressed tar or cpio has that archive's members. Anything else compressed has one member. */
export async function readCompressed(container: Container, codec: Codec | RareCodec): Promise<void> {
  let unread = 0;
  await using reader = new ByteReader(
    decodeBefore(container.budget, codec, container.source, ({ size }) => (unread = size)),
  );
  const head = await reader.peek(16 * 1024);
  if (!isTar(head) && isCpio(head)) {
    container.format = `cpio+${codec}`;
    await reader[Symbol.asyncDispose]();
    return readInitramfs(container);
  }
  await readDecoded(container, codec, reader, head);
  if (unread > 0)
    container.warn(`${unread} bytes after its last gzip stream were not read, and may be a damaged stream`);
}

async function readDecoded(container: Container, codec: string, reader: ByteReader, head: Buffer): Promise<void> {
  if (!isTar(head)) {
    await container.add(decodedName(container.name), reader.rest());
    return;
  }
  container.format = `tar+${codec}`;
  if (!(await startsLikeImage(head))) {
    await readTarStream(container, reader);
    return;
  }
  // An image's manifest may come after its layers.
  using spool = new Spool(container.scratchFolder);
  for await (const chunk of reader.rest()) spool.write(chunk);
  await readTar(container, spool.source());
}

function decodedName(name: string): string {
  return name.replace(/(?<=.)\.(gz|gzip|bz2|xz|zst|zstd|lzma|lz4)$/i, "").replace(/(?<=\.svg)z$/i, "") || "data";
}

export async function holdsArchive(codec: Codec | RareCodec, source: Source): Promise<boolean> {
  const isArchive = (start: Buffer): boolean => isTar(start) || isCpio(start);
  try {
    // Packages hold thousands of small gzip files, and this spares each of them a stream.
    if (codec === "gzip") {
      const sampleSize = 2048;
      const start = unlessMalformed(() => gunzipStart(source.readUpTo(0, sampleSize)));
      if (start && (start.length >= 512 || source.size <= sampleSize)) return isArchive(start);
    }
    await using reader = new ByteReader(
      codec === "gzip" ? decodeGzipBefore(source, () => {}) : decodeHere(codec, source),
    );
    return isArchive(await reader.peek(512));
  } catch (error) {
    if (archiveFailure(error)) return false;
    throw error;
  }
}
