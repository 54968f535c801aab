import { createCipheriv, createDecipheriv, timingSafeEqual } from "node:crypto";
import { malformed, SmbError } from "../errors.ts";
import type { Cipher } from "../wire/negotiate.ts";
import { raw, record, totalLength, u16, u32, u64 } from "../wire/record.ts";
import { type CcmParameters, ccmCrypt, ccmMac } from "./aes-modes.ts";

export interface CipherKey {
  cipher: Cipher;
  key: Buffer;
}

/** MS-SMB2 2.2.41. Everything from the nonce on is authenticated with the message. */
export const transformHeader = record({
  protocolId: u32,
  tag: raw(16),
  nonce: raw(16),
  length: u32,
  reserved: u16,
  flags: u16,
  sessionId: u64,
});

const protocolId = 0x424d53fd;
const tagOffset = 4;
const nonceOffset = 20;

export function isEncrypted(frame: Buffer): boolean {
  return frame.length >= 4 && frame.readUInt32LE(0) === protocolId;
}

/** The nonce, of up to 11 bytes for CCM and 12 for GCM, must never repeat under one key. */
export function encrypt(
  key: CipherKey,
  { sessionId, nonce }: { sessionId: bigint; nonce: Buffer },
  plain: readonly Buffer[],
): Buffer[] {
  const header = transformHeader.encode({ protocolId, nonce, length: totalLength(plain), flags: 1, sessionId });
  const parameters = parametersOf(key, header);
  if (key.cipher.endsWith("CCM")) {
    const { tag, parts } = ccmCrypt(parameters, ccmMac(parameters, plain), plain);
    tag.copy(header, tagOffset);
    return [header, ...parts];
  }
  const gcm = createCipheriv(gcmName(key), key.key, parameters.nonce).setAAD(parameters.associated);
  const parts = plain.map((part) => gcm.update(part));
  gcm.final();
  gcm.getAuthTag().copy(header, tagOffset);
  return [header, ...parts];
}

export function decrypt(key: CipherKey, frame: Buffer): Buffer {
  const { tag, length, flags } = transformHeader.decode(frame);
  const sealed = frame.subarray(transformHeader.size);
  if (flags !== 1 || length !== sealed.length) throw malformed("an encrypted message has the wrong length or flags");
  const parameters = parametersOf(key, frame);
  if (key.cipher.endsWith("CCM")) {
    const opened = ccmCrypt(parameters, tag, [sealed]);
    if (!timingSafeEqual(opened.tag, ccmMac(parameters, opened.parts))) throw forged();
    return opened.parts[0] as Buffer;
  }
  const gcm = createDecipheriv(gcmName(key), key.key, parameters.nonce).setAAD(parameters.associated).setAuthTag(tag);
  const plain = gcm.update(sealed);
  try {
    gcm.final();
  } catch (cause) {
    throw forged({ cause });
  }
  return plain;
}

function parametersOf({ cipher, key }: CipherKey, header: Buffer): CcmParameters {
  const associated = header.subarray(nonceOffset, transformHeader.size);
  return { key, associated, nonce: associated.subarray(0, cipher.endsWith("CCM") ? 11 : 12) };
}

function gcmName({ key }: CipherKey): "aes-128-gcm" | "aes-256-gcm" {
  return key.length === 32 ? "aes-256-gcm" : "aes-128-gcm";
}

function forged(options?: ErrorOptions): SmbError {
  return new SmbError("TAMPERED", "an encrypted message was changed on its way", options);
}
