import { type Certificate, isSignedBy } from "./certificate.ts";
import { type Roots, revocationKey } from "./roots.ts";

export const purposes = { "signing code": "1.3.6.1.5.5.7.3.3", timestamps: "1.3.6.1.5.5.7.3.8" } as const;

export interface Demand {
  roots: Roots;
  purpose: keyof typeof purposes;
  /** When each certificate must have been valid. */
  time: number;
}

export interface Chain {
  /** From the signer, as far as it could be followed. */
  certificates: Certificate[];
  /** Why it is not trusted. */
  problem?: string;
}

const anyPurpose = "2.5.29.37.0";
const usage = { signsData: 0xc0, signsCertificates: 0x04 };
/** Certificates that sign each other would otherwise make the search endless. */
const mostLinksTried = 100;
const smallestRsaKey = 1024;

/** A path from the signer to a configured root that meets the demand, or else the best that was found. */
export function chainOf(signer: Certificate, offered: readonly Certificate[], demand: Demand): Chain {
  const { certificates: roots } = demand.roots;
  const isRoot = ({ encoded }: Certificate): boolean => roots.some((root) => root.encoded.equals(encoded));
  let tried = 0;
  function* pathsFrom(path: Certificate[]): Generator<Certificate[]> {
    yield path;
    const last = path.at(-1) as Certificate;
    if (isRoot(last)) return;
    for (const issuer of [...roots, ...offered]) {
      if (!issuer.subject.whole.equals(last.issuer.whole)) continue;
      if (path.some(({ encoded }) => encoded.equals(issuer.encoded))) continue;
      if (++tried <= mostLinksTried && isSignedBy(issuer, last.signed)) yield* pathsFrom([...path, issuer]);
    }
  }

  let longest = [signer];
  let refused: Chain | undefined;
  for (const path of pathsFrom([signer])) {
    if (path.length > longest.length) longest = path;
    if (!isRoot(path.at(-1) as Certificate)) continue;
    const problem = problemOf(path, demand);
    if (!problem) return { certificates: path };
    refused ??= { certificates: path, problem };
  }
  const { issuer } = (longest.at(-1) as Certificate).facts;
  const unrooted = roots.length === 0 ? "no root is configured" : `no configured root vouches for ${issuer}`;
  const revoked = longest.find((certificate) => isRevoked(certificate, demand.roots));
  const problem = revoked ? `the certificate of ${revoked.facts.name} is revoked` : unrooted;
  return refused ?? { certificates: longest, problem };
}

function isRevoked({ issuer, serial }: Certificate, { revoked }: Roots): boolean {
  return revoked.has(revocationKey(issuer, serial));
}

function problemOf(path: Certificate[], demand: Demand): string | undefined {
  for (const [depth, certificate] of path.entries()) {
    const isRoot = depth === path.length - 1;
    const problem =
      ownProblem(certificate, isRoot, demand) ??
      (depth === 0 ? signerProblem(certificate, demand) : issuerProblem(certificate, depth, isRoot, demand));
    if (problem) return `the certificate of ${certificate.facts.name} ${problem}`;
  }
  return undefined;
}

function ownProblem(certificate: Certificate, isRoot: boolean, { roots, time }: Demand): string | undefined {
  const { facts, key, signed, unknownRestriction } = certificate;
  if (isRevoked(certificate, roots)) return "is revoked";
  if (time > certificate.notAfter) return `expired on ${facts.notAfter.slice(0, 10)}`;
  if (time < certificate.notBefore) return `was not valid before ${facts.notBefore.slice(0, 10)}`;
  if (unknownRestriction) return `has the extension ${unknownRestriction}, which is not checked`;
  if ((key?.asymmetricKeyDetails?.modulusLength ?? smallestRsaKey) < smallestRsaKey) return "has too short a key";
  return signed.hash === "md5" && !isRoot ? "is signed with MD5, which can be forged" : undefined;
}

function signerProblem({ purposes: allowed, keyUsage = 0xff }: Certificate, { purpose }: Demand): string | undefined {
  // Whoever could stamp a time could revive any expired key, so that purpose must be spelt out.
  const fits = allowed ? allowed.includes(purposes[purpose]) : purpose !== "timestamps";
  return fits && keyUsage & usage.signsData ? undefined : `is not for ${purpose}`;
}

function issuerProblem(issuer: Certificate, depth: number, isRoot: boolean, { purpose }: Demand): string | undefined {
  const { purposes: allowed = [anyPurpose], keyUsage = 0xff, pathLength = depth } = issuer;
  // The oldest roots predate basic constraints.
  const isAuthority = issuer.isAuthority ?? (isRoot && issuer.subject.whole.equals(issuer.issuer.whole));
  if (!isAuthority || !(keyUsage & usage.signsCertificates)) return "may not issue certificates";
  if (depth - 1 > pathLength) return "may not have so many authorities below it";
  return allowed.includes(purposes[purpose]) || allowed.includes(anyPurpose) ? undefined : `is not for ${purpose}`;
}
