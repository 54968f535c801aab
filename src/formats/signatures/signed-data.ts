import { createHash } from "node:crypto";
import { type Certificate, isSignedBy, readCertificate } from "./certificate.ts";
import { type Der, Malformed, orMalformed, tags } from "./der.ts";

// PKCS #7 and CMS (RFC 5652, section 5), as far as Authenticode and its timestamps use them.

export interface SignedData {
  contentType: string;
  content: Der;
  certificates: Certificate[];
  signer: Signer;
}

export interface Signer {
  certificate: Certificate;
  /** Undefined if an algorithm is not one that is read. */
  hash: string | undefined;
  signedAttributes: Der;
  unsignedAttributes: Der | undefined;
  signature: Buffer;
}

const oids = {
  signedData: "1.2.840.113549.1.7.2",
  contentType: "1.2.840.113549.1.9.3",
  messageDigest: "1.2.840.113549.1.9.4",
  rsaPss: "1.2.840.113549.1.1.10",
};
const hashes = new Map([
  ["1.2.840.113549.2.5", "md5"],
  ["1.3.14.3.2.26", "sha1"],
  ["2.16.840.1.101.3.4.2.1", "sha256"],
  ["2.16.840.1.101.3.4.2.2", "sha384"],
  ["2.16.840.1.101.3.4.2.3", "sha512"],
]);
const mostCertificates = 100;

export function hashNamedBy(algorithm: Der): string | undefined {
  return hashes.get(algorithm.at(0).oid);
}

export function digestOf(hash: string, bytes: Buffer): Buffer {
  return createHash(hash).update(bytes).digest();
}

export function readSignedData(value: Der): SignedData {
  if (value.at(0).oid !== oids.signedData) throw new Malformed("it is not PKCS #7 signed data");
  const body = value.at(1).at(0);
  // Timestamps also carry attribute certificates, under other tags.
  const offered = body.find(tags.context0)?.children.filter(({ tag }) => tag === tags.sequence) ?? [];
  if (offered.length > mostCertificates) throw new Malformed("it has too many certificates");
  const read = offered.map((one) => orMalformed(() => readCertificate(one)));
  const certificates = read.filter((one): one is Certificate => !(one instanceof Malformed));
  const signers = body.at(-1).expect(tags.set);
  if (signers.children.length !== 1) throw new Malformed("it does not have exactly one signer");
  const signer = orMalformed(() => readSigner(signers.at(0), certificates));
  if (signer instanceof Malformed) throw read.find((one) => one instanceof Malformed) ?? signer;
  return { contentType: body.at(2).at(0).oid, content: body.at(2).at(1).at(0), certificates, signer };
}

export function readSigner(info: Der, certificates: readonly Certificate[]): Signer {
  const id = info.at(1);
  const certificate = certificates.find(({ issuer, serial, keyId }) =>
    id.tag === tags.sequence
      ? issuer.whole.equals(id.at(0).whole) && serial.equals(id.at(1).body)
      : keyId?.equals(id.body),
  );
  if (!certificate) throw new Malformed("the signer's certificate is not there");
  return {
    certificate,
    hash: certificate.key && info.at(4).at(0).oid !== oids.rsaPss ? hashNamedBy(info.at(2)) : undefined,
    signedAttributes: info.at(3).expect(tags.context0),
    signature: info.at(5).octets,
    unsignedAttributes: info.find(tags.context1),
  };
}

export function valuesOf(attributes: Der | undefined, oid: string): Der[] {
  return (attributes?.children ?? []).flatMap((one) => (one.at(0).oid === oid ? one.at(1).children : []));
}

/** Whether the signer's key signed exactly this content, and as this type if one is given. */
export function hasSigned(signer: Signer, content: Buffer, contentType?: string): boolean {
  const { certificate, hash, signedAttributes, signature } = signer;
  const [digest, ...others] = valuesOf(signedAttributes, oids.messageDigest);
  if (!hash || others.length > 0 || !digest?.octets.equals(digestOf(hash, content))) return false;
  if (contentType && valuesOf(signedAttributes, oids.contentType)[0]?.oid !== contentType) return false;
  // They are signed as a set, and stored under another tag.
  const bytes = Buffer.concat([Buffer.of(tags.set), signedAttributes.whole.subarray(1)]);
  return isSignedBy(certificate, { bytes, hash, signature });
}
