import { createHash, createPublicKey, type KeyObject, verify } from "node:crypto";
import { Der, Malformed, tags } from "./der.ts";

/** RFC 5280, section 4.1. */
export interface Certificate {
  encoded: Buffer;
  serial: Buffer;
  issuer: Der;
  subject: Der;
  notBefore: number;
  notAfter: number;
  /** Undefined if it is of a kind that is not read. */
  key: KeyObject | undefined;
  keyId?: Buffer;
  /** Undefined if it has no basic constraints. */
  isAuthority?: boolean;
  pathLength?: number;
  /** The first byte of its key usage. */
  keyUsage?: number;
  purposes?: string[];
  /** An extension that restricts it in a way that is not checked. */
  unknownRestriction?: string;
  signed: { bytes: Buffer; hash: string | undefined; signature: Buffer };
  facts: CertificateFacts;
}

export interface CertificateFacts {
  /** The common name, or else the whole subject. */
  name: string;
  subject: string;
  issuer: string;
  serial: string;
  notBefore: string;
  notAfter: string;
  sha256: string;
}

const hashOfSignature = new Map([
  ["1.2.840.113549.1.1.4", "md5"],
  ["1.2.840.113549.1.1.5", "sha1"],
  ["1.3.14.3.2.29", "sha1"],
  ["1.2.840.113549.1.1.11", "sha256"],
  ["1.2.840.113549.1.1.12", "sha384"],
  ["1.2.840.113549.1.1.13", "sha512"],
  ["1.2.840.10045.4.1", "sha1"],
  ["1.2.840.10045.4.3.2", "sha256"],
  ["1.2.840.10045.4.3.3", "sha384"],
  ["1.2.840.10045.4.3.4", "sha512"],
]);
// biome-ignore format: a list of names
const nameParts = new Map([["2.5.4.3", "CN"], ["2.5.4.5", "serialNumber"], ["2.5.4.6", "C"], ["2.5.4.7", "L"], ["2.5.4.8", "ST"], ["2.5.4.10", "O"], ["2.5.4.11", "OU"], ["0.9.2342.19200300.100.1.25", "DC"], ["1.2.840.113549.1.9.1", "emailAddress"]]);
// biome-ignore format: a list of names
const extensions = { keyId: "2.5.29.14", keyUsage: "2.5.29.15", otherNames: "2.5.29.17", basicConstraints: "2.5.29.19", nameConstraints: "2.5.29.30", policies: "2.5.29.32", purposes: "2.5.29.37" };

export function readCertificate(value: Der): Certificate {
  const body = value.expect(tags.sequence).at(0);
  const skip = body.at(0).tag === tags.context0 ? 1 : 0;
  const field = (index: number): Der => body.at(skip + index);
  if (!field(1).whole.equals(value.at(1).whole)) throw new Malformed("a certificate names two algorithms");
  // What lies outside the signed part must have one form only, or a certificate could have many fingerprints.
  if (value.children.length !== 3 || value.at(2).expect(tags.bits).body[0] !== 0)
    throw new Malformed("a certificate's signature is damaged");
  const [serial, issuer, subject] = [field(0).expect(tags.integer).body, field(2), field(4)];
  const [notBefore, notAfter] = [field(3).at(0).time, field(3).at(1).time];
  const parts = partsOf(subject);
  const certificate: Certificate = {
    encoded: value.whole,
    serial,
    issuer,
    subject,
    notBefore,
    notAfter,
    key: keyOf(field(5)),
    signed: {
      bytes: body.whole,
      hash: hashOfSignature.get(field(1).at(0).oid),
      signature: value.at(2).body.subarray(1),
    },
    facts: {
      name: parts.findLast(([type]) => type === "CN")?.[1] ?? nameText(subject),
      subject: nameText(subject),
      issuer: nameText(issuer),
      serial: serial.toString("hex", 0, 64),
      notBefore: new Date(notBefore).toISOString(),
      notAfter: new Date(notAfter).toISOString(),
      sha256: createHash("sha256").update(value.whole).digest("hex"),
    },
  };
  const seen = new Set<string>();
  for (const extension of body.find(tags.context3)?.at(0).children ?? []) {
    if (seen.has(extension.at(0).oid)) throw new Malformed("a certificate has an extension twice");
    seen.add(extension.at(0).oid);
    Object.assign(certificate, readExtension(extension));
  }
  return certificate;
}

function readExtension(extension: Der): Partial<Certificate> {
  const { oid } = extension.at(0);
  const value = (): Der => Der.read(extension.at(-1).octets);
  const isSet = (holder: Der): boolean => Boolean(holder.find(tags.boolean)?.body[0]);
  switch (oid) {
    case extensions.keyId:
      return { keyId: value().body };
    case extensions.keyUsage:
      return { keyUsage: value().expect(tags.bits).body[1] ?? 0 };
    case extensions.purposes:
      return { purposes: value().children.map((purpose) => purpose.oid) };
    case extensions.basicConstraints: {
      const length = value().find(tags.integer)?.body;
      return { isAuthority: isSet(value()), pathLength: length?.reduce((sum, byte) => sum * 256 + byte, 0) };
    }
    case extensions.otherNames:
    case extensions.policies:
      return {};
    default:
      return isSet(extension) || oid === extensions.nameConstraints ? { unknownRestriction: oid } : {};
  }
}

function partsOf(name: Der): [type: string, value: string][] {
  return name.children
    .flatMap((set) => set.children)
    .slice(0, 32)
    .map((part) => [nameParts.get(part.at(0).oid) ?? part.at(0).oid, part.at(1).text]);
}

function nameText(name: Der): string {
  return partsOf(name)
    .map(([type, value]) => `${type}=${value}`)
    .join(", ");
}

function keyOf(info: Der): KeyObject | undefined {
  try {
    const key = createPublicKey({ key: info.whole, format: "der", type: "spki" });
    return key.asymmetricKeyType === "rsa" || key.asymmetricKeyType === "ec" ? key : undefined;
  } catch {
    return undefined;
  }
}

/** By PKCS #1 v1.5 or ECDSA, as the key is. */
export function isSignedBy({ key }: Certificate, { bytes, hash, signature }: Certificate["signed"]): boolean {
  try {
    return key !== undefined && hash !== undefined && verify(hash, bytes, key, signature);
  } catch {
    return false;
  }
}
