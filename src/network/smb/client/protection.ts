import {
  type CipherKey,
  decrypt,
  encrypt,
  hasValidSignature,
  type SessionKeys,
  type SigningKey,
  sign,
} from "../crypto/index.ts";
import { malformed, SmbError } from "../errors.ts";
import { type Cipher, encodeList, HeaderFlag, type Message, type SigningAlgorithm, u64 } from "../wire/index.ts";

/** How a request travels, and so how its reply must. */
export type Guard = "plain" | "signed" | "encrypted";

/** The keys of a session, as the client uses them. */
export class Protection {
  readonly #signing: SigningKey;
  readonly #outgoing: CipherKey | undefined;
  readonly #incoming: CipherKey | undefined;
  #nonce = 0n;

  constructor(keys: SessionKeys, { signing, cipher }: { signing: SigningAlgorithm; cipher?: Cipher }) {
    this.#signing = { algorithm: signing, key: keys.signing };
    this.#outgoing = cipher && { cipher, key: keys.clientToServer };
    this.#incoming = cipher && { cipher, key: keys.serverToClient };
  }

  sign(header: Buffer, body: readonly Buffer[]): void {
    sign(this.#signing, header, body);
  }

  verify({ header, bytes }: Message): void {
    if (!(header.flags & HeaderFlag.signed)) throw new SmbError("TAMPERED", "a reply that must be signed is not");
    if (!hasValidSignature(this.#signing, bytes)) throw new SmbError("TAMPERED", "a reply has a wrong signature");
  }

  encrypt(sessionId: bigint, message: readonly Buffer[]): Buffer[] {
    if (!this.#outgoing) throw noCipher();
    return encrypt(this.#outgoing, { sessionId, nonce: encodeList(u64, [++this.#nonce]) }, message);
  }

  decrypt(frame: Buffer): Buffer {
    if (!this.#incoming) throw malformed("it is encrypted, but no cipher was agreed");
    return decrypt(this.#incoming, frame);
  }
}

export function noCipher(): SmbError {
  return new SmbError("UNSUPPORTED", "encryption is required, but client and server have no cipher in common");
}
