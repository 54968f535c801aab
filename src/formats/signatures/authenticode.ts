import type { Source } from "../unpack/bytes/source.ts";
import { archiveFailure } from "../unpack/failures.ts";
import { signableCab } from "./cab.ts";
import type { CertificateFacts } from "./certificate.ts";
import { chainOf } from "./chain.ts";
import { type Der, Malformed } from "./der.ts";
import { signableMsi } from "./msi.ts";
import { signablePe } from "./pe.ts";
import type { Roots } from "./roots.ts";
import { mostSignatures, type Signable } from "./signable.ts";
import { hashNamedBy, hasSigned, readSignedData, type SignedData, valuesOf } from "./signed-data.ts";
import { type Timestamp, timestampAttributes, timestampOf } from "./timestamp.ts";

export type SignatureState = "trusted" | "untrusted" | "tampered" | "unsigned";

export interface OneSignature {
  state: Exclude<SignatureState, "unsigned">;
  reason: string;
  /** Only a claim, unless the state is `trusted`. */
  signer?: string;
  digestAlgorithm?: string;
  /** Whether the file's bytes have the digest that the signature names. */
  matches?: boolean;
  /** From the signer towards a root. */
  chain: CertificateFacts[];
  timestamp?: Timestamp;
  /** The size of attributes of unknown meaning, which anyone may add to a signature. */
  unsignedBytes?: number;
}

/** Of the whole file: `tampered` if any signature is, else `trusted` if any is. */
export interface Signature {
  state: SignatureState;
  reason: string;
  signer?: string;
  signatures: OneSignature[];
}

const indirectData = "1.3.6.1.4.1.311.2.1.4";
const nestedSignature = "1.3.6.1.4.1.311.2.4.1";
/** A signer with this purpose has asked that its signatures expire with its certificate. */
const lifetimeSigning = "1.3.6.1.4.1.311.10.3.13";

function signableOf(source: Source): Signable | undefined {
  return signablePe(source) ?? signableCab(source) ?? signableMsi(source);
}

/** The fault of the file in place of the result. A failed read still throws. */
function orFault<Result>(read: () => Result): Result | Malformed {
  try {
    return read();
  } catch (error) {
    if (error instanceof Malformed) return error;
    if (archiveFailure(error)) return new Malformed("its structure is damaged or cut off");
    throw error;
  }
}

/** The SHA-256 of what a signature covers. Undefined for other formats, and for a malformed file. */
export function authentihashOf(source: Source): string | undefined {
  const digest = orFault(() => signableOf(source)?.digest("sha256"));
  return digest instanceof Malformed ? undefined : digest?.toString("hex");
}

export function signatureOf(source: Source, roots: Roots, now: number = Date.now()): Signature {
  const unsigned = (reason: string): Signature => ({ state: "unsigned", reason, signatures: [] });
  const file = orFault(() => signableOf(source));
  if (file instanceof Malformed) return unsigned(`no signature can be found: ${file.message}`);
  if (!file) return unsigned("it is not of a format that carries an Authenticode signature");
  const values = orFault(() => file.signatures());
  if (values instanceof Malformed) return { state: "tampered", reason: values.message, signatures: [] };
  if (values.length === 0) return unsigned("it carries no signature; one in a Windows catalog file is not seen");

  const digests = new Map<string, Buffer>();
  const fileDigest = (hash: string): Buffer => {
    if (!digests.has(hash)) digests.set(hash, file.digest(hash));
    return digests.get(hash) as Buffer;
  };
  const signatures: OneSignature[] = [];
  // Nested signatures join the list while it is gone through.
  for (const value of values) {
    if (values.length > mostSignatures)
      return { state: "tampered", reason: `it has more than ${mostSignatures} signatures`, signatures };
    const checked = orFault(() => {
      const data = readSignedData(value);
      values.push(...valuesOf(data.signer.unsignedAttributes, nestedSignature).slice(0, mostSignatures));
      return check(data, fileDigest, roots, now);
    });
    signatures.push(
      checked instanceof Malformed
        ? { state: "tampered", reason: `the signature is malformed: ${checked.message}`, chain: [] }
        : checked,
    );
  }
  const inState = (wanted: SignatureState): OneSignature | undefined =>
    signatures.find(({ state }) => state === wanted);
  const { state, reason, signer } = inState("tampered") ?? inState("trusted") ?? (signatures[0] as OneSignature);
  return { state, reason, signer, signatures };
}

function check(data: SignedData, fileDigest: (hash: string) => Buffer, roots: Roots, now: number): OneSignature {
  const { signer, content, contentType } = data;
  if (contentType !== indirectData) throw new Malformed("it is not an Authenticode signature");
  const hash = hashNamedBy(content.at(1).at(0));
  const matches = hash === undefined ? undefined : fileDigest(hash).equals(content.at(1).at(1).octets);
  const timestamp = timestampOf(data, roots);
  const outlives = timestamp?.trusted && !signer.certificate.purposes?.includes(lifetimeSigning);
  const time = outlives ? Date.parse(timestamp.time as string) : now;
  const chain = chainOf(signer.certificate, data.certificates, { roots, purpose: "signing code", time });
  const judged = (state: OneSignature["state"], reason: string): OneSignature => ({
    state,
    reason,
    signer: signer.certificate.facts.name,
    digestAlgorithm: hash,
    matches,
    chain: chain.certificates.map(({ facts }) => facts),
    timestamp,
    unsignedBytes: sizeOfUnknown(signer.unsignedAttributes) || undefined,
  });

  if (matches === false) return judged("tampered", "its bytes are not the ones that were signed");
  if (!hash || !signer.hash) return judged("untrusted", "it is signed with an algorithm or key that is not read");
  if (!hasSigned(signer, content.body, contentType))
    return judged("tampered", "the signature was not made with the key of the signer that it names");
  if (hash === "md5" || signer.hash === "md5") return judged("untrusted", "it is signed with MD5, which can be forged");
  if (!chain.problem) return judged("trusted", `it leads to the root ${chain.certificates.at(-1)?.facts.name}`);
  const stampWouldHelp = timestamp?.reason && chain.problem.includes(" expired on ");
  return judged(
    "untrusted",
    chain.problem + (stampWouldHelp ? `, and its timestamp does not count: ${timestamp.reason}` : ""),
  );
}

function sizeOfUnknown(attributes: Der | undefined): number {
  const known = [nestedSignature, ...Object.values(timestampAttributes)];
  const unknown = (attributes?.children ?? []).filter((one) => !known.includes(one.at(0).oid));
  return unknown.reduce((sum, { whole }) => sum + whole.length, 0);
}
