// LZ4 and LZO, whose blocks are small and are decoded whole. Neither has a checksum.

import type { Source } from "../bytes/source.ts";
import { type ArchiveError, corrupt } from "../failures.ts";

const legacyLz4Magic = 0x184c2102;
const legacyLz4BlockSize = 8 * 2 ** 20;

/** Copies runs of literals and of earlier output, and refuses any that lie outside either. */
class Block {
  at = 0;
  #end = 0;
  readonly #output: Buffer;

  constructor(
    private readonly input: Buffer,
    largest: number,
  ) {
    this.#output = Buffer.allocUnsafe(largest);
  }

  get output(): Buffer {
    return this.#output.subarray(0, this.#end);
  }

  byte(): number {
    if (this.at >= this.input.length) throw damaged();
    return this.input[this.at++] as number;
  }

  word(): number {
    return this.byte() | (this.byte() << 8);
  }

  literals(length: number): void {
    const { input } = this;
    const output = this.#output;
    if (this.at + length > input.length || this.#end + length > output.length) throw damaged();
    for (let index = 0; index < length; index++) output[this.#end + index] = input[this.at + index] as number;
    this.at += length;
    this.#end += length;
  }

  match(distance: number, length: number): void {
    const output = this.#output;
    const stop = this.#end + length;
    if (distance === 0 || distance > this.#end || stop > output.length) throw damaged();
    for (let at = this.#end; at < stop; at++) output[at] = output[at - distance] as number;
    this.#end = stop;
  }
}

export function decodeLz4Block(input: Buffer, largest: number): Buffer {
  const block = new Block(input, largest);
  const lengthOf = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15 ? 255 : 0; more === 255; length += more) more = block.byte();
    return length;
  };
  for (;;) {
    const token = block.byte();
    block.literals(lengthOf(token >> 4));
    if (block.at === input.length) return block.output;
    block.match(block.word(), 4 + lengthOf(token & 15));
  }
}

/** The framing that Linux takes for an initramfs. */
export function* decodeLegacyLz4(source: Source): Generator<Buffer> {
  for (let at = 0; at < source.size; ) {
    const size = source.read(at, 4).readUInt32LE(0);
    at += 4;
    if (size === legacyLz4Magic || size === 0) continue;
    if (size > 2 * legacyLz4BlockSize) throw damaged();
    yield decodeLz4Block(source.read(at, size), Math.min(legacyLz4BlockSize, 256 * size));
    at += size;
  }
}

/** LZO1X, as Linux's Documentation/staging/lzo.rst describes it. */
export function decodeLzoBlock(input: Buffer, largest: number): Buffer {
  const block = new Block(input, largest);
  const lengthOf = (code: number, mask: number): number => {
    if (code & mask) return code & mask;
    for (let length = mask; ; length += 255) {
      const byte = block.byte();
      if (byte !== 0) return length + byte;
    }
  };
  // How many literals came last, which decides what a code below 16 means.
  let literals = (input[0] ?? 0) > 17 ? block.byte() - 17 : 0;
  for (;;) {
    block.literals(literals);
    const code = block.byte();
    let low = code;
    if (code >= 64) block.match((block.byte() << 3) + ((code >> 2) & 7) + 1, (code >> 5) + 1);
    else if (code >= 16) {
      const length = 2 + lengthOf(code, code >= 32 ? 31 : 7);
      low = block.word();
      const distance = (low >> 2) + (code >= 32 ? 1 : 16384 + ((code & 8) << 11));
      if (code < 32 && distance === 16384) break;
      block.match(distance, length);
    } else if (literals === 0) {
      literals = 3 + lengthOf(code, 15);
      continue;
    } else block.match((block.byte() << 2) + (code >> 2) + (literals < 4 ? 1 : 2049), literals < 4 ? 2 : 3);
    literals = low & 3;
  }
  if (block.at !== input.length) throw damaged();
  return block.output;
}

function damaged(): ArchiveError {
  return corrupt("a compressed block is damaged");
}
