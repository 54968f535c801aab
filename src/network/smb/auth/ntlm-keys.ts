import { createCipheriv, createHash, createHmac } from "node:crypto";
import { utf16 } from "../wire/record.ts";
import { NtlmFlag } from "./ntlm-messages.ts";

export function hmacMd5(key: Buffer, ...parts: Buffer[]): Buffer {
  return createHmac("md5", key).update(Buffer.concat(parts)).digest();
}

export function rc4(key: Buffer, bytes: Buffer): Buffer {
  return createCipheriv("rc4", key, null).update(bytes);
}

export function ntHash(password: string): Buffer {
  return createHash("md4").update(utf16(password)).digest();
}

/** NTOWFv2 of MS-NLMP 3.3.2. */
export function responseKey(hash: Buffer, user: string, domain: string): Buffer {
  // Windows maps case one UTF-16 unit at a time, so "ß" does not become "SS".
  const upper = user.replace(/./gs, (unit) => (unit.toUpperCase().length === 1 ? unit.toUpperCase() : unit));
  return hmacMd5(hash, utf16(upper + domain));
}

/** The part of an NTLMv2 response that follows the proof. */
export function clientBlob(timestamp: Buffer, clientChallenge: Buffer, targetInfo: Buffer): Buffer {
  const reserved = Buffer.alloc(4);
  return Buffer.concat([Buffer.of(1, 1, 0, 0), reserved, timestamp, clientChallenge, reserved, targetInfo, reserved]);
}

export function proofOf(key: Buffer, serverChallenge: Buffer, blob: Buffer): { proof: Buffer; baseKey: Buffer } {
  const proof = hmacMd5(key, serverChallenge, blob);
  return { proof, baseKey: hmacMd5(key, proof) };
}

/** The signature of the first message in one direction (MS-NLMP 3.4.4.2), which SPNEGO uses as its checksum. */
export function firstSignature(
  { sessionKey, flags }: { sessionKey: Buffer; flags: number },
  direction: "client-to-server" | "server-to-client",
  message: Buffer,
): Buffer {
  const keyFor = (use: string): Buffer =>
    createHash("md5").update(sessionKey).update(`session key to ${direction} ${use} key magic constant\0`).digest();
  const sequenceNumber = Buffer.alloc(4);
  const checksum = hmacMd5(keyFor("signing"), sequenceNumber, message).subarray(0, 8);
  const sealed = flags & NtlmFlag.keyExchange ? rc4(keyFor("sealing"), checksum) : checksum;
  return Buffer.concat([Buffer.of(1, 0, 0, 0), sealed, sequenceNumber]);
}
