import { createCipheriv, createHmac, pbkdf2Sync } from "node:crypto";
import { quoted } from "../../../../domain/index.ts";
import { Source } from "../../bytes/source.ts";
import { corrupt } from "../../failures.ts";
import type { ZipEntry } from "./directory.ts";

const crcTable = Int32Array.from({ length: 256 }, (_, byte) => {
  let value = byte;
  for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
  return value;
});

/** An entry's packed bytes in the clear. Undefined for a wrong password, though one in 256 of those passes. */
export function decrypted(entry: ZipEntry, data: Source, password: string): Source | undefined {
  return entry.aesStrength
    ? withAes(entry, data, password, 8 + 8 * entry.aesStrength)
    : withZipCrypto(entry, data, password);
}

/** WinZip's scheme: a salt, two bytes that check the password, the data in counter mode, and its HMAC. */
function withAes(entry: ZipEntry, data: Source, password: string, keySize: number): Source | undefined {
  const saltSize = keySize / 2;
  const keys = pbkdf2Sync(password, data.read(0, saltSize), 1000, 2 * keySize + 2, "sha1");
  if (!keys.subarray(-2).equals(data.read(saltSize, 2))) return undefined;
  const body = data.slice(saltSize + 2, data.size - saltSize - 12);
  const hmac = createHmac("sha1", keys.subarray(keySize, 2 * keySize));
  for (const chunk of body.chunks()) hmac.update(chunk);
  if (
    !hmac
      .digest()
      .subarray(0, 10)
      .equals(data.read(data.size - 10, 10))
  )
    throw corrupt(`the authentication code of ${quoted(entry.path)} does not match`);
  // The counter is little-endian, which the runtime's own counter mode is not.
  const cipher = createCipheriv(`aes-${8 * keySize}-ecb`, keys.subarray(0, keySize), null).setAutoPadding(false);
  return new Source(body.size, (position, length) => {
    const skipped = position % 16;
    const counters = Buffer.alloc(16 * Math.ceil((skipped + length) / 16));
    for (let at = 0; at < counters.length; at += 16) counters.writeUIntLE((position - skipped + at) / 16 + 1, at, 6);
    const clear = cipher.update(counters).subarray(skipped, skipped + length);
    const bytes = body.read(position, length);
    for (let at = 0; at < length; at++) clear[at] = (clear[at] as number) ^ (bytes[at] as number);
    return clear;
  });
}

function withZipCrypto(entry: ZipEntry, data: Source, password: string): Source | undefined {
  const headerSize = 12;
  let cipher = new ZipCrypto(password);
  if (cipher.decrypt(data.read(0, headerSize))[headerSize - 1] !== entry.checkByte) return undefined;
  let done = headerSize;
  // Each byte depends on all before it. Decoders read in order, so this seldom starts again.
  return new Source(data.size, (position, length) => {
    if (position < done) [cipher, done] = [new ZipCrypto(password), 0];
    for (const chunk of data.slice(done, position - done).chunks()) cipher.decrypt(chunk);
    done = position + length;
    return cipher.decrypt(data.read(position, length));
  }).slice(headerSize);
}

/** PKWARE's traditional cipher. */
class ZipCrypto {
  #first = 0x12345678;
  #second = 0x23456789;
  #third = 0x34567890;

  constructor(password: string) {
    for (const byte of Buffer.from(password)) this.#update(byte);
  }

  decrypt(bytes: Buffer): Buffer {
    const clear = Buffer.allocUnsafe(bytes.length);
    for (let at = 0; at < bytes.length; at++) {
      const key = (this.#third | 2) & 0xffff;
      const byte = ((bytes[at] as number) ^ (Math.imul(key, key ^ 1) >>> 8)) & 0xff;
      clear[at] = byte;
      this.#update(byte);
    }
    return clear;
  }

  #update(byte: number): void {
    this.#first = (crcTable[(this.#first ^ byte) & 0xff] as number) ^ (this.#first >>> 8);
    this.#second = (Math.imul(this.#second + (this.#first & 0xff), 134775813) + 1) | 0;
    this.#third = (crcTable[(this.#third ^ (this.#second >>> 24)) & 0xff] as number) ^ (this.#third >>> 8);
  }
}
