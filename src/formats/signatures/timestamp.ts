import type { Certificate, CertificateFacts } from "./certificate.ts";
import { chainOf } from "./chain.ts";
import { Der, Malformed, orMalformed } from "./der.ts";
import type { Roots } from "./roots.ts";
import {
  digestOf,
  hashNamedBy,
  hasSigned,
  readSignedData,
  readSigner,
  type SignedData,
  type Signer,
  valuesOf,
} from "./signed-data.ts";

export interface Timestamp {
  /** Only then does the time count. */
  trusted: boolean;
  /** Why it is not trusted. */
  reason?: string;
  time?: string;
  signer?: string;
  chain: CertificateFacts[];
}

export const timestampAttributes = { token: "1.3.6.1.4.1.311.3.3.1", countersignature: "1.2.840.113549.1.9.6" };
const tokenContent = "1.2.840.113549.1.9.16.1.4";
const signingTime = "1.2.840.113549.1.9.5";

interface Stamp {
  time: number;
  signer: Signer;
  certificates: Certificate[];
  /** It is intact, and is of the signature that it is attached to. */
  holds: boolean;
}

export function timestampOf(data: SignedData, roots: Roots): Timestamp | undefined {
  const stamp = orMalformed(() => tokenOf(data) ?? countersignatureOf(data));
  if (stamp instanceof Malformed) return { trusted: false, reason: `it is malformed: ${stamp.message}`, chain: [] };
  if (!stamp) return undefined;
  const { time, signer } = stamp;
  const chain = chainOf(signer.certificate, stamp.certificates, { roots, purpose: "timestamps", time });
  const weakness = signer.hash === "md5" ? "it is made with MD5, which can be forged" : undefined;
  const reason = stamp.holds ? (weakness ?? chain.problem) : "it does not verify for this signature";
  return {
    trusted: reason === undefined,
    reason,
    time: new Date(time).toISOString(),
    signer: signer.certificate.facts.name,
    chain: chain.certificates.map(({ facts }) => facts),
  };
}

/** RFC 3161, section 2.4.2. */
function tokenOf({ signer: stamped }: SignedData): Stamp | undefined {
  const [token] = valuesOf(stamped.unsignedAttributes, timestampAttributes.token);
  if (!token) return undefined;
  const { contentType, content, signer, certificates } = readSignedData(token);
  if (contentType !== tokenContent) throw new Malformed("it is no timestamp token");
  const info = Der.read(content.octets);
  const imprint = info.at(2);
  const hash = hashNamedBy(imprint.at(0));
  const fits = hash !== undefined && hash !== "md5" && imprint.at(1).octets.equals(digestOf(hash, stamped.signature));
  return { time: info.at(4).time, signer, certificates, holds: fits && hasSigned(signer, content.octets, contentType) };
}

/** The older form, of PKCS #9. */
function countersignatureOf({ signer: stamped, certificates }: SignedData): Stamp | undefined {
  const [info] = valuesOf(stamped.unsignedAttributes, timestampAttributes.countersignature);
  if (!info) return undefined;
  const signer = readSigner(info, certificates);
  const [time] = valuesOf(signer.signedAttributes, signingTime);
  if (!time) throw new Malformed("it names no time");
  return { time: time.time, signer, certificates, holds: hasSigned(signer, stamped.signature) };
}
