import { ByteReader } from "../bytes/reader.ts";
import type { Source } from "../bytes/source.ts";
import { Spool } from "../bytes/spool.ts";
import { decodeHere, decodeWithin } from "../codecs/index.ts";
import { gunzipStart } from "../codecs/zlib.ts";
import type { Container } from "../container.ts";
import { archiveFailure } from "../failures.ts";
import { isTar } from "../kinds/containers.ts";
import type { Codec } from "../kinds/kind.ts";
import { startsLikeImage } from "./image/layout.ts";
import { readTar, readTarStream } from "./tar/index.ts";

/** A compressed tar has the tar's members. Anything else compressed has one member. */
export async function readCompressed(container: Container, codec: Codec): Promise<void> {
  await using reader = new ByteReader(decodeWithin(container.budget, codec, container.source));
  const head = await reader.peek(16 * 1024);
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
  return name.replace(/(?<=.)\.(gz|gzip|bz2|xz|zst|zstd)$/i, "").replace(/(?<=\.svg)z$/i, "") || "data";
}

export async function holdsTar(codec: Codec, source: Source): Promise<boolean> {
  try {
    // Packages hold thousands of small gzip files, and this spares each of them a stream.
    if (codec === "gzip") {
      const sampleSize = 2048;
      const start = gunzipStart(source.readUpTo(0, sampleSize));
      if (start.length >= 512 || source.size <= sampleSize) return isTar(start);
    }
    await using reader = new ByteReader(decodeHere(codec, source));
    return isTar(await reader.peek(512));
  } catch (error) {
    if (archiveFailure(error)) return false;
    throw error;
  }
}
