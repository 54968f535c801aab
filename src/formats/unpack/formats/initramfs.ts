import { ByteReader } from "../bytes/reader.ts";
import type { Source } from "../bytes/source.ts";
import { decodeBefore } from "../codecs/index.ts";
import { compressionOf } from "../codecs/magic.ts";
import type { Container } from "../container.ts";
import { corrupt } from "../failures.ts";
import { addCpioMembers, isCpio } from "./cpio.ts";

const longestHeader = 110 + 4096;

/** One cpio archive, or several in a row as Linux takes them, each compressed or not, with zeros between. */
export async function readInitramfs(container: Container): Promise<void> {
  for (let rest: Source | undefined = container.source; rest; ) {
    const segment: Source = rest;
    const compression = compressionOf(segment.readUpTo(0, 512));
    rest = undefined;
    const onRest = (after: Source): void => {
      rest = after;
    };
    await using reader = new ByteReader(
      compression ? decodeBefore(container.budget, compression, segment, onRest) : segment.chunks(),
    );
    for (await skipZeros(reader); isCpio(await reader.peek(longestHeader)); await skipZeros(reader))
      await addCpioMembers(container, reader);
    const next = await reader.peek(512);
    if (next.length === 0) continue;
    if (!compression && compressionOf(next)) rest = segment.slice(reader.position);
    else if (compression || next.includes("0707")) throw corrupt("a cpio header is damaged");
    else container.warn(`${segment.size - reader.position} bytes after its last cpio archive were not read`);
  }
}

async function skipZeros(reader: ByteReader): Promise<void> {
  for (let bytes = await reader.peek(4096); bytes[0] === 0; bytes = await reader.peek(4096)) {
    const end = bytes.findIndex((byte) => byte !== 0);
    await reader.skip(end < 0 ? bytes.length : end);
  }
}
