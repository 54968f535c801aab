import { crc32 } from "node:zlib";
import { Source } from "../bytes/source.ts";
import { unlessMalformed } from "../failures.ts";

/** One block of an xz stream, as the stream's index describes it. Only decoding the block proves that true. */
export interface XzBlock {
  start: number;
  /** Its header, data and check, without the padding to a multiple of four. */
  unpaddedSize: number;
  decodedSize: number;
}

const headerSize = 12;
const footerSize = 12;
const largestIndex = 2 ** 20;

const padded = (size: number): number => Math.ceil(size / 4) * 4;

/** Undefined unless `source` is exactly one stream whose index and footer are byte for byte those of its blocks. */
export function xzBlocksOf(source: Source): XzBlock[] | undefined {
  return unlessMalformed(() => {
    const header = source.read(0, headerSize);
    const indexSize = (source.read(source.size - footerSize, footerSize).readUInt32LE(4) + 1) * 4;
    if (header.toString("latin1", 0, 6) !== "\xfd7zXZ\0" || indexSize > largestIndex) return undefined;
    const trailer = source.slice(source.size - footerSize - indexSize).read(0, indexSize + footerSize);

    let at = 1;
    const nextNumber = (): number => {
      let value = 0;
      for (let scale = 1, byte = 0x80; byte >= 0x80 && scale < 2 ** 49; scale *= 0x80) {
        byte = trailer.readUInt8(at++);
        value += (byte & 0x7f) * scale;
      }
      return value;
    };
    const blocks: XzBlock[] = [];
    let start = headerSize;
    for (let left = nextNumber(); left > 0; left--) {
      const block = { start, unpaddedSize: nextNumber(), decodedSize: nextNumber() };
      blocks.push(block);
      start += padded(block.unpaddedSize);
    }
    // No decoder will see the real trailer, so this comparison stands in for all the checks on it.
    return start + trailer.length === source.size && trailer.equals(trailerOf(header, blocks)) ? blocks : undefined;
  });
}

/** The block as a stream of its own, in which the ordinary decoder checks its header, its sizes and its checksum. */
export function asOwnStream(source: Source, block: XzBlock): Source {
  const header = source.read(0, headerSize);
  return Source.joined(
    Source.ofBuffer(header),
    source.slice(block.start, padded(block.unpaddedSize)),
    Source.ofBuffer(trailerOf(header, [block])),
  );
}

/** The index and the footer that end a stream of these blocks. */
export function trailerOf(header: Buffer, blocks: readonly XzBlock[]): Buffer {
  const sizes = blocks.flatMap(({ unpaddedSize, decodedSize }) => [unpaddedSize, decodedSize]);
  const records = [0, ...[blocks.length, ...sizes].flatMap(multibyte)];
  const crcAt = padded(records.length);
  const trailer = Buffer.alloc(crcAt + 4 + footerSize);
  trailer.set(records);
  trailer.writeUInt32LE(crc32(trailer.subarray(0, crcAt)), crcAt);

  const footer = trailer.subarray(-footerSize);
  footer.writeUInt32LE(crcAt / 4, 4);
  footer.set(header.subarray(6, 8), 8);
  footer.write("YZ", 10);
  footer.writeUInt32LE(crc32(footer.subarray(4, 10)), 0);
  return trailer;
}

function multibyte(value: number): number[] {
  return value < 0x80 ? [value] : [0x80 + (value % 0x80), ...multibyte(Math.floor(value / 0x80))];
}
