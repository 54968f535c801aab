import { type Certificate, readCertificate } from "./certificate.ts";
import { Der, isTime, Malformed, tags } from "./der.ts";

/** What the user trusts, and what they know to be revoked. */
export interface Roots {
  certificates: Certificate[];
  /** By `revocationKey`. */
  revoked: Set<string>;
}

const pemBlock = /-----BEGIN (CERTIFICATE|X509 CRL)-----([^-]*)-----END \1-----/g;

export function revocationKey(issuer: Der, serial: Buffer): string {
  return `${issuer.whole.toString("base64")} ${serial.toString("hex")}`;
}

/** The certificates and revocation lists in a PEM or DER file, each as DER in Base64. Throws `Malformed`. */
export function rootsIn(file: Buffer, text: string): string[] {
  const blocks = [...text.matchAll(pemBlock)].map(([, , body = ""]) => Buffer.from(body, "base64"));
  if (blocks.length === 0 && file[0] !== tags.sequence) throw new Malformed("it holds no certificate or CRL");
  // A revocation that is passed over would leave its certificate trusted.
  if (blocks.length !== text.split("-----BEGIN ").length - 1)
    throw new Malformed("it has a block that is not a whole certificate or CRL");
  if (blocks.length === 0 && Der.read(file).whole.length < file.length) throw new Malformed("more follows its end");
  const encoded = (blocks.length > 0 ? blocks : [file]).map((bytes) => bytes.toString("base64"));
  readRoots(encoded);
  return encoded;
}

export function readRoots(encoded: readonly string[]): Roots {
  const roots: Roots = { certificates: [], revoked: new Set() };
  for (const one of encoded) {
    const value = Der.read(Buffer.from(one, "base64"), { values: Number.POSITIVE_INFINITY });
    const body = value.at(0);
    // Only a CRL has a time among its own fields: after its issuer, and before its entries (RFC 5280, section 5.1).
    const issuedAt = body.children.findIndex(isTime);
    if (issuedAt < 0) {
      roots.certificates.push(readCertificate(value));
      continue;
    }
    const entries = body.children.slice(issuedAt).find(({ tag }) => tag === tags.sequence);
    for (const entry of entries?.children ?? [])
      roots.revoked.add(revocationKey(body.at(issuedAt - 1), entry.at(0).expect(tags.integer).body));
  }
  return roots;
}
