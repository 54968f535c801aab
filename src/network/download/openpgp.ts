import type { PublicKey, VerifyMessageResult } from "openpgp";
import { decodeText, KnownGoodError, messageOf } from "../../domain/index.ts";

const armouredKeys = /-----BEGIN PGP PUBLIC KEY BLOCK-----[\s\S]*?-----END PGP PUBLIC KEY BLOCK-----/g;
const clearSigned = /^-----BEGIN PGP SIGNED MESSAGE-----\n[\s\S]*?\n-----END PGP SIGNATURE-----\s*/;

export interface Signed {
  /** All that the signature covers, and nothing else. */
  text: string;
  /** The fingerprint of the key. */
  signer: string;
}

/** What `gpg --export` writes, with or without armour, and several of those one after the other. */
export async function readKeyring(bytes: Uint8Array): Promise<PublicKey[]> {
  const { readKeys } = await import("openpgp");
  const text = decodeText(bytes).replace(/\r\n?/g, "\n");
  if (Buffer.from(bytes).toString("latin1", 8, 12) === "KBXf")
    throw badKeyring("it is a GnuPG keybox; write its keys to a file with gpg --export");
  try {
    const blocks = text.match(armouredKeys)?.map((armoredKeys) => readKeys({ armoredKeys }));
    const keys = (await Promise.all(blocks ?? [readKeys({ binaryKeys: bytes })])).flat();
    if (keys.some((key) => key.isPrivate())) throw badKeyring("it holds a secret key; export the public one");
    return keys;
  } catch (error) {
    throw error instanceof KnownGoodError ? error : badKeyring("it holds no OpenPGP public key");
  }
}

export function badKeyring(reason: string): KnownGoodError {
  return new KnownGoodError("BAD_REQUEST", `cannot use the keyring: ${reason}`);
}

export function badSignature(what: string, reason: string): KnownGoodError {
  return new KnownGoodError("BAD_SIGNATURE", `${what} is refused: ${reason}`);
}

export async function verifyClearSigned(what: string, text: string, keyring: Uint8Array): Promise<Signed> {
  const { readCleartextMessage, verify } = await import("openpgp");
  const verificationKeys = await readKeyring(keyring);
  const [cleartextMessage] = clearSigned.exec(text) ?? [];
  if (!text.includes("-----BEGIN PGP SIGNED MESSAGE-----")) throw badSignature(what, "it is not signed");
  if (cleartextMessage !== text) throw badSignature(what, "it has text outside the signed part");
  const { data, signatures } = await readCleartextMessage({ cleartextMessage })
    .then((message) => verify({ message, verificationKeys }))
    .catch(malformed(what));
  return { text: data, signer: await signerOf(what, signatures, verificationKeys) };
}

/** Gives the fingerprint of the key. The signature may have armour or not. */
export async function verifyDetached(
  what: string,
  signed: Uint8Array | Blob,
  detached: Uint8Array,
  keyring: Uint8Array,
): Promise<string> {
  const { createMessage, readSignature, verify } = await import("openpgp");
  const verificationKeys = await readKeyring(keyring);
  const armoredSignature = Buffer.from(detached).toString();
  const reading = armoredSignature.includes("-----BEGIN PGP")
    ? readSignature({ armoredSignature })
    : readSignature({ binarySignature: detached });
  const { data, signatures } = await Promise.all([
    reading,
    createMessage({ binary: (signed instanceof Blob ? signed.stream() : signed) as Uint8Array }),
  ])
    .then(([signature, message]) => verify({ message, signature, verificationKeys, format: "binary" }))
    .catch(malformed(what));
  // A stream is verified as it is read, and only through the reader that the library has put on it.
  const reader = signed instanceof Blob && (data as unknown as ReadableStream).getReader();
  while (reader && !(await reader.read()).done);
  return signerOf(what, signatures, verificationKeys);
}

function malformed(what: string): (error: unknown) => never {
  return (error) => {
    throw badSignature(what, `its signature is malformed (${messageOf(error)})`);
  };
}

/** As for apt, one good signature will do: a distribution signs with its old key and its new one. */
async function signerOf(
  what: string,
  signatures: VerifyMessageResult["signatures"],
  keys: PublicKey[],
): Promise<string> {
  let problem: string | undefined;
  for (const { keyID, verified } of signatures) {
    const key = keys.find((candidate) => candidate.getKeys(keyID).length > 0);
    if (!key) continue;
    try {
      await verified;
      // That judged the key as it was when it signed, which is a date that the signer chooses.
      await key.getSigningKey(keyID, new Date());
      return key.getFingerprint().toUpperCase();
    } catch (error) {
      problem ??= `the signature by ${keyID.toHex().toUpperCase()} does not verify (${messageOf(error)})`;
    }
  }
  const signers = signatures.map(({ keyID }) => keyID.toHex().toUpperCase()).join(", ") || "nobody";
  throw badSignature(what, problem ?? `it is signed by ${signers}, and the keyring has no such key`);
}
