import { Huffman, WordBits } from "./huffman.ts";
import { copyMatch } from "./matches.ts";

/** LZ77+Huffman of MS-XCA 2.2, for one block of at most 64 KiB. */
export function decodeXpress(packed: Buffer, output: Uint8Array): void {
  const lengths = new Uint8Array(512);
  for (let symbol = 0; symbol < 512; symbol++)
    lengths[symbol] = (packed.readUInt8(symbol >> 1) >> ((symbol & 1) * 4)) & 15;
  const code = new Huffman(lengths);
  const bits = new WordBits(packed, 256);
  for (let made = 0; made < output.length; ) {
    const symbol = bits.symbol(code);
    if (symbol < 256) {
      output[made++] = symbol;
      continue;
    }
    let length = symbol & 15;
    if (length === 15) length += packed.readUInt8(bits.at++);
    if (length === 270) {
      length = packed.readUInt16LE(bits.at);
      bits.at += 2;
    }
    const distanceBits = (symbol >> 4) & 15;
    made = copyMatch(output, made, (1 << distanceBits) + bits.take(distanceBits), length + 3);
  }
  bits.checkEnd();
}
