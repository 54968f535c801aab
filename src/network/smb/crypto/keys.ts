import { createHash, createHmac } from "node:crypto";
import type { Cipher, Dialect } from "../wire/negotiate.ts";

export interface SessionKeys {
  signing: Buffer;
  clientToServer: Buffer;
  serverToClient: Buffer;
}

export const initialPreauthHash: Buffer = Buffer.alloc(64);

/** 3.1.1 chains every handshake message into the keys, so that a changed one breaks the first signature. */
export function extendPreauthHash(hash: Buffer, message: readonly Buffer[]): Buffer {
  const sha512 = createHash("sha512").update(hash);
  for (const part of message) sha512.update(part);
  return sha512.digest();
}

/** MS-SMB2 3.2.5.3.1. */
export function deriveKeys(
  sessionKey: Buffer,
  { dialect, cipher, preauthHash }: { dialect: Dialect; cipher?: Cipher; preauthHash: Buffer },
): SessionKeys {
  if (dialect.startsWith("2")) return { signing: sessionKey, clientToServer: sessionKey, serverToClient: sessionKey };
  if (dialect !== "3.1.1") {
    return {
      signing: derive(sessionKey, "SMB2AESCMAC", "SmbSign\0", 128),
      clientToServer: derive(sessionKey, "SMB2AESCCM", "ServerIn \0", 128),
      serverToClient: derive(sessionKey, "SMB2AESCCM", "ServerOut\0", 128),
    };
  }
  const cipherBits = cipher?.startsWith("AES-256") ? 256 : 128;
  return {
    signing: derive(sessionKey, "SMBSigningKey", preauthHash, 128),
    clientToServer: derive(sessionKey, "SMBC2SCipherKey", preauthHash, cipherBits),
    serverToClient: derive(sessionKey, "SMBS2CCipherKey", preauthHash, cipherBits),
  };
}

/** SP 800-108 in counter mode. The label has a terminator of its own before the separator. */
function derive(key: Buffer, label: string, context: Buffer | string, bits: number): Buffer {
  const hmac = createHmac("sha256", key).update(Buffer.of(0, 0, 0, 1));
  hmac.update(`${label}\0\0`).update(context);
  hmac.update(Buffer.of(0, 0, bits >> 8, bits));
  return hmac.digest().subarray(0, bits / 8);
}
