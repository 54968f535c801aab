import { createCipheriv } from "node:crypto";
import { noBytes, padded, totalLength } from "../wire/record.ts";

// Bun has neither CMAC nor CCM, so both are built here on its native CBC and CTR.

const blockSize = 16;
const zeroBlock = Buffer.alloc(blockSize);
/** CBC's output is thrown away; small steps keep that garbage small. */
const macStep = 65_536;

/** The last block of the CBC encryption of parts that add up to whole blocks. */
function cbcMac(key: Buffer, parts: readonly Buffer[]): Buffer {
  const cipher = createCipheriv(`aes-${key.length * 8}-cbc`, key, zeroBlock).setAutoPadding(false);
  let last = noBytes;
  for (const part of parts) {
    for (let at = 0; at < part.length; at += macStep) {
      const output = cipher.update(part.subarray(at, at + macStep));
      if (output.length > 0) last = output;
    }
  }
  return last.subarray(-blockSize);
}

/** Multiplication by x in GF(2^128), without a branch on the secret bit. */
function doubled(block: Buffer): Buffer {
  const result = Buffer.from(block.map((byte, at) => (byte << 1) | ((block[at + 1] ?? 0) >> 7)));
  result[15] = result.readUInt8(15) ^ (0x87 & -(block.readUInt8(0) >> 7));
  return result;
}

/** RFC 4493, over the concatenation of the parts. */
export function aesCmac(key: Buffer, parts: readonly Buffer[]): Buffer {
  const length = totalLength(parts);
  const lastLength = length === 0 ? 0 : ((length - 1) % blockSize) + 1;
  const leading: Buffer[] = [];
  const trailing: Buffer[] = [];
  let untilLast = length - lastLength;
  for (const part of parts) {
    const cut = Math.min(part.length, untilLast);
    leading.push(part.subarray(0, cut));
    trailing.push(part.subarray(cut));
    untilLast -= cut;
  }
  const last = Buffer.concat([...trailing, Buffer.of(0x80)], blockSize);
  const firstSubkey = doubled(cbcMac(key, [zeroBlock]));
  const subkey = lastLength === blockSize ? firstSubkey : doubled(firstSubkey);
  return cbcMac(key, [...leading, Buffer.from(last.map((byte, at) => byte ^ subkey.readUInt8(at)))]);
}

export interface CcmParameters {
  key: Buffer;
  /** 11 bytes, which leaves 4 for the length. */
  nonce: Buffer;
  associated: Buffer;
}

/** RFC 3610: the 16-byte tag before it is masked. */
export function ccmMac({ key, nonce, associated }: CcmParameters, plain: readonly Buffer[]): Buffer {
  const length = totalLength(plain);
  const first = Buffer.concat([Buffer.of(0x7b), nonce], blockSize);
  first.writeUInt32BE(length, 12);
  const header = padded(Buffer.concat([Buffer.of(associated.length >> 8, associated.length), associated]), blockSize);
  return cbcMac(key, [first, header, ...plain, zeroBlock.subarray(0, -length & (blockSize - 1))]);
}

/** Encrypts or decrypts. The first block of the key stream masks the tag. */
export function ccmCrypt(
  { key, nonce }: CcmParameters,
  tag: Buffer,
  parts: readonly Buffer[],
): { tag: Buffer; parts: Buffer[] } {
  const counter = Buffer.concat([Buffer.of(3), nonce], blockSize);
  const cipher = createCipheriv(`aes-${key.length * 8}-ctr`, key, counter);
  return { tag: cipher.update(tag), parts: parts.map((part) => cipher.update(part)) };
}
