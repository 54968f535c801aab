import { copyMatch, undecodable } from "./matches.ts";

const chunkSize = 4096;

/** MS-XCA 2.5. It gives how far the chunks reach; a chunk that ends early is padded with zeros. */
export function decodeLznt1(packed: Buffer, output: Uint8Array): number {
  let start = 0;
  for (let at = 0; at + 2 <= packed.length && start < output.length; start += chunkSize) {
    const header = packed.readUInt16LE(at);
    if (header === 0) break;
    const end = at + 3 + (header & 0xfff);
    if (end > packed.length) throw undecodable();
    const chunk = output.subarray(start, start + chunkSize);
    if (header & 0x8000) decodeChunk(packed.subarray(at + 2, end), chunk);
    else chunk.set(packed.subarray(at + 2, end));
    at = end;
  }
  return start;
}

function decodeChunk(packed: Buffer, chunk: Uint8Array): void {
  let made = 0;
  for (let at = 0; at < packed.length; ) {
    const flags = packed[at++] as number;
    for (let bit = 0; bit < 8 && at < packed.length; bit++) {
      if ((flags >> bit) & 1) {
        const token = packed.readUInt16LE(at);
        at += 2;
        const lengthBits = Math.min(12, Math.clz32(made - 1) - 16);
        made = copyMatch(chunk, made, (token >> lengthBits) + 1, (token & ((1 << lengthBits) - 1)) + 3);
      } else if (made < chunk.length) chunk[made++] = packed[at++] as number;
      else throw undecodable();
    }
  }
}
