import { createCipheriv, createHmac, timingSafeEqual } from "node:crypto";
import { Command, decodeHeader, HeaderFlag, headerSize, signatureOffset } from "../wire/header.ts";
import type { SigningAlgorithm } from "../wire/negotiate.ts";
import { aesCmac } from "./aes-modes.ts";

export interface SigningKey {
  algorithm: SigningAlgorithm;
  key: Buffer;
}

const blankSignature = Buffer.alloc(16);

/** Writes the signature into the header, which must already carry the signed flag. */
export function sign(key: SigningKey, header: Buffer, body: readonly Buffer[]): void {
  signatureOf(key, header, body).copy(header, signatureOffset);
}

export function hasValidSignature(key: SigningKey, message: Buffer): boolean {
  const expected = signatureOf(key, message, [message.subarray(headerSize)]);
  return timingSafeEqual(expected, message.subarray(signatureOffset, headerSize));
}

/** MS-SMB2 3.1.4.1. */
function signatureOf({ algorithm, key }: SigningKey, header: Buffer, body: readonly Buffer[]): Buffer {
  const parts = [header.subarray(0, signatureOffset), blankSignature, ...body];
  if (algorithm === "AES-CMAC") return aesCmac(key, parts);
  if (algorithm === "HMAC-SHA256") {
    const hmac = createHmac("sha256", key);
    for (const part of parts) hmac.update(part);
    return hmac.digest().subarray(0, 16);
  }
  const { messageId, flags, command } = decodeHeader(header);
  const nonce = Buffer.alloc(12);
  nonce.writeBigUInt64LE(messageId);
  nonce[8] = (flags & HeaderFlag.reply) | (command === Command.cancel ? 2 : 0);
  const gcm = createCipheriv("aes-128-gcm", key, nonce);
  for (const part of parts) if (part.length > 0) gcm.setAAD(part);
  gcm.final();
  return gcm.getAuthTag();
}
