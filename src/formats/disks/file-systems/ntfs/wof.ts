import { type Bytes, inUnits, read, remembering } from "../../bytes.ts";
import { decodeLzx } from "../../codecs/lzx.ts";
import { decodeXpress } from "../../codecs/xpress.ts";
import { damaged, unsupported } from "../../failures.ts";

export const wofTag = 0x80000017;
export const wofStream = "WofCompressedData";

const fileProvider = 2;
const algorithms = [
  { chunkSize: 4096, decode: decodeXpress },
  { chunkSize: 32768, decode: decodeLzx },
  { chunkSize: 8192, decode: decodeXpress },
  { chunkSize: 16384, decode: decodeXpress },
];

/** A file that Windows keeps compressed in a second stream: a table of offsets, and then the chunks. */
export function wofContent(reparse: Buffer, size: number, packed: Bytes | undefined): Bytes {
  if (reparse.readUInt32LE(12) !== fileProvider) throw unsupported("a file whose bytes lie in a WIM (WIMBoot)");
  const algorithm = algorithms[reparse.readUInt32LE(20)];
  if (!algorithm) throw unsupported("this WOF compression");
  if (!packed) throw damaged("its compressed stream is missing");
  const { chunkSize, decode } = algorithm;
  const chunks = Math.ceil(size / chunkSize);
  const width = size < 2 ** 32 ? 4 : 8;
  const tableSize = (chunks - 1) * width;
  const startOf = (chunk: number): number => {
    if (chunk === chunks) return packed.size;
    return tableSize + (chunk && read(packed, (chunk - 1) * width, width).readUIntLE(0, Math.min(width, 6)));
  };
  const chunkAt = remembering(2, (chunk) => {
    const start = startOf(chunk);
    const storedLength = startOf(chunk + 1) - start;
    const length = Math.min(chunkSize, size - chunk * chunkSize);
    if (storedLength <= 0 || storedLength > length) throw damaged("its table of compressed chunks is impossible");
    const stored = read(packed, start, storedLength);
    if (storedLength === length) return stored;
    const output = Buffer.allocUnsafe(length);
    decode(stored, output);
    return output;
  });
  return inUnits(size, chunkSize, (into, chunk, within) =>
    into.set(chunkAt(chunk).subarray(within, within + into.length)),
  );
}
