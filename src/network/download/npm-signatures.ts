import { createPublicKey, type KeyObject, verify } from "node:crypto";
import { decodeText } from "../../domain/index.ts";
import { badKeyring, badSignature } from "./openpgp.ts";

interface RegistryKey {
  id: string;
  key: KeyObject;
  expires: number;
}

/** What a registry serves at `/-/npm/v1/keys`. */
export function readRegistryKeys(bytes: Uint8Array): RegistryKey[] {
  try {
    const { keys } = JSON.parse(decodeText(bytes)) as { keys: { keyid: string; key: string; expires?: string }[] };
    if (keys.length === 0) throw new Error("no keys");
    return keys.map(({ keyid, key, expires }) => ({
      id: keyid,
      key: createPublicKey({ key: Buffer.from(key, "base64"), format: "der", type: "spki" }),
      expires: expires ? Date.parse(expires) : Number.POSITIVE_INFINITY,
    }));
  } catch {
    throw badKeyring("for npm it is the JSON that a registry serves at /-/npm/v1/keys");
  }
}

/** Gives the id of the key. A key that has expired still counts for what was published before. */
export function verifyRelease(
  release: { spec: string; integrity: unknown; signatures: unknown; published: unknown },
  keyring: Uint8Array,
): string {
  const { spec, integrity, signatures, published } = release;
  const keys = readRegistryKeys(keyring);
  if (!Array.isArray(signatures) || !integrity || typeof integrity !== "string")
    throw badSignature(spec, "it is not signed");
  let problem = "it is signed by no key of the keyring";
  for (const signature of signatures) {
    const signer = keys.find(({ id }) => id === signature?.keyid);
    if (!signer) continue;
    const bytes = Buffer.from(String(signature.sig), "base64");
    const isInTime = (Date.parse(String(published)) || Date.now()) < signer.expires;
    if (!verify("sha256", Buffer.from(`${spec}:${integrity}`), signer.key, bytes)) problem = "its signature is wrong";
    else if (isInTime) return signer.id;
    else problem = `the key ${signer.id} had expired when it was published`;
  }
  throw badSignature(spec, problem);
}
