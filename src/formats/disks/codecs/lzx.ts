import { field } from "../bytes.ts";
import { Huffman, WordBits } from "./huffman.ts";
import { copyMatch, undecodable } from "./matches.ts";

const blockType = { verbatim: 1, aligned: 2, uncompressed: 3 };
const positionSlots = 30;
const translationSize = 12_000_000;

type Recent = [number, number, number];

/** One chunk of LZX as WIM and WOF have it: a 32 KiB window, no header, and call addresses always translated. */
export function decodeLzx(packed: Buffer, output: Buffer): void {
  const bits = new WordBits(packed, 0);
  const mainLengths = new Uint8Array(256 + 8 * positionSlots);
  const matchLengths = new Uint8Array(249);
  let recent: Recent = [1, 1, 1];
  for (let made = 0; made < output.length; ) {
    const type = bits.take(3);
    const size = bits.take(1) ? 32768 : bits.take(16);
    if (size === 0 || made + size > output.length) throw undecodable();
    if (type === blockType.uncompressed) {
      const at = bits.afterPadding;
      recent = [packed.readUInt32LE(at), packed.readUInt32LE(at + 4), packed.readUInt32LE(at + 8)];
      output.set(field(packed, at + 12, size), made);
      if (made + size < output.length) bits.restart(at + 12 + size + (size & 1));
    } else if (type === blockType.verbatim || type === blockType.aligned) {
      const aligned = type === blockType.aligned ? plainCode(bits, 8, 3) : undefined;
      updateLengths(bits, mainLengths.subarray(0, 256));
      updateLengths(bits, mainLengths.subarray(256));
      updateLengths(bits, matchLengths);
      const codes = { main: new Huffman(mainLengths), length: new Huffman(matchLengths), aligned };
      decodeBlock(bits, codes, recent, output.subarray(0, made + size), made);
    } else throw undecodable();
    made += size;
  }
  bits.checkEnd();
  restoreCalls(output);
}

function plainCode(bits: WordBits, symbols: number, width: number): Huffman {
  return new Huffman(Uint8Array.from({ length: symbols }, () => bits.take(width)));
}

/** Each length is sent as its difference from the block before. */
function updateLengths(bits: WordBits, lengths: Uint8Array): void {
  const code = plainCode(bits, 20, 4);
  for (let at = 0; at < lengths.length; ) {
    let symbol = bits.symbol(code);
    let run = 1;
    let length = 0;
    if (symbol === 17) run = 4 + bits.take(4);
    else if (symbol === 18) run = 20 + bits.take(5);
    else {
      if (symbol === 19) {
        run = 4 + bits.take(1);
        symbol = bits.symbol(code);
      }
      if (symbol > 17) throw undecodable();
      length = ((lengths[at] as number) + 17 - symbol) % 17;
    }
    lengths.fill(length, at, at + run);
    at += run;
  }
}

function decodeBlock(
  bits: WordBits,
  codes: { main: Huffman; length: Huffman; aligned?: Huffman },
  recent: Recent,
  output: Uint8Array,
  start: number,
): void {
  for (let made = start; made < output.length; ) {
    const symbol = bits.symbol(codes.main);
    if (symbol < 256) {
      output[made++] = symbol;
      continue;
    }
    const length = 2 + (symbol & 7) + ((symbol & 7) === 7 ? bits.symbol(codes.length) : 0);
    const slot = (symbol - 256) >> 3;
    let distance: number;
    if (slot < 3) {
      distance = recent[slot] as number;
      recent[slot] = recent[0];
    } else {
      const extra = (slot >> 1) - 1;
      distance = ((2 | (slot & 1)) << extra) - 2;
      distance +=
        codes.aligned && extra >= 3 ? bits.take(extra - 3) * 8 + bits.symbol(codes.aligned) : bits.take(extra);
      recent[2] = recent[1];
      recent[1] = recent[0];
    }
    recent[0] = distance;
    made = copyMatch(output, made, distance, length);
  }
}

function restoreCalls(output: Buffer): void {
  for (let at = output.indexOf(0xe8); at >= 0 && at < output.length - 10; at = output.indexOf(0xe8, at + 5)) {
    const target = output.readInt32LE(at + 1);
    if (target >= -at && target < translationSize)
      output.writeInt32LE(target >= 0 ? target - at : target + translationSize, at + 1);
  }
}
