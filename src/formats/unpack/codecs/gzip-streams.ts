import { crc32 } from "node:zlib";
import { beforeNul, hasMagic } from "../bytes/fields.ts";
import type { Source } from "../bytes/source.ts";
import { archiveFailure, corrupt } from "../failures.ts";
import { decodeWithZlib } from "./zlib.ts";

const magic = [0x1f, 0x8b, 0x08];
const flag = { headerCrc: 2, extra: 4, name: 8, comment: 16 };

/** Decodes as gzip does, which stops at bytes that start no stream. Those go to `onRest`. */
export async function* decodeGzipBefore(source: Source, onRest: (rest: Source) => void): AsyncGenerator<Buffer> {
  let given = 0;
  try {
    for await (const chunk of decodeWithZlib("gzip", source.chunks(), source.size)) {
      given += chunk.length;
      yield chunk;
    }
  } catch (error) {
    if (!archiveFailure(error)) throw error;
    // The runtime takes such bytes for damage, and drops its last output. So the streams are walked one by one.
    for await (const chunk of eachStream(source, onRest)) {
      if (given < chunk.length) yield chunk.subarray(Math.max(0, given));
      given -= chunk.length;
    }
  }
}

async function* eachStream(source: Source, onRest: (rest: Source) => void): AsyncGenerator<Buffer> {
  let rest = source;
  while (hasMagic(rest.readUpTo(0, 3), "\x1f\x8b\x08")) {
    const packed = rest.slice(headerSize(rest));
    let used = 0;
    let crc = 0;
    let size = 0;
    for await (const chunk of decodeWithZlib("deflate", packed.chunks(), packed.size, (count) => (used = count))) {
      crc = crc32(chunk, crc);
      size += chunk.length;
      yield chunk;
    }
    const trailer = packed.read(used, 8);
    if (trailer.readUInt32LE(0) !== crc || trailer.readUInt32LE(4) !== size % 2 ** 32)
      throw corrupt("its gzip checksum does not match");
    rest = packed.slice(used + 8);
  }
  const start = rest.readUpTo(0, magic.length);
  const agreeing = start.filter((byte, at) => byte === magic[at]).length;
  if (agreeing >= Math.min(2, start.length || 1)) throw corrupt("a further gzip stream is damaged or cut");
  if (rest.size > 0) onRest(rest);
}

function headerSize(stream: Source): number {
  const flags = stream.read(0, 10).readUInt8(3);
  let size = flags & flag.extra ? 12 + stream.read(10, 2).readUInt16LE(0) : 10;
  for (const text of [flag.name, flag.comment]) {
    if (flags & text) size += beforeNul(stream.readUpTo(size, 0x10000)).length + 1;
  }
  return size + (flags & flag.headerCrc);
}
