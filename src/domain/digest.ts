import { KnownGoodError } from "./errors.ts";
import { quoted } from "./text.ts";

/** Strongest first. */
export const algorithms = ["sha256", "sha1", "md5"] as const;
export type Algorithm = (typeof algorithms)[number];

export const hexLength = { sha256: 64, sha1: 40, md5: 32 } as const satisfies Record<Algorithm, number>;

/** Lower-case hex. A digest that is not known is absent. */
export type Digests = Partial<Record<Algorithm, string>>;

/** What one pass over some bytes yields. */
export interface Fingerprint extends Required<Digests> {
  size: number;
}

export interface Digest {
  algorithm: Algorithm;
  hex: string;
}

const hexDigits = /^[0-9a-f]*$/i;

export function algorithmOfLength(length: number): Algorithm | undefined {
  return length === 64 ? "sha256" : length === 40 ? "sha1" : length === 32 ? "md5" : undefined;
}

/** What Sleuth Kit and others write for a file that they did not hash. It is never a digest. */
export function isAllZeros(hex: string): boolean {
  return hex.charCodeAt(0) === 0x30 && /^0+$/.test(hex);
}

export function strongestOf({ sha256, sha1, md5 }: Digests): string {
  return (sha256 ?? sha1 ?? md5) as string;
}

/** Reads an MD5, SHA-1 or SHA-256 in either case, ignoring white space around it. */
export function tryParseDigest(text: string): Digest | undefined {
  const hex = text.trim();
  const algorithm = algorithmOfLength(hex.length);
  return algorithm && hexDigits.test(hex) && !isAllZeros(hex) ? { algorithm, hex: hex.toLowerCase() } : undefined;
}

export function parseDigest(text: string): Digest {
  const digest = tryParseDigest(text);
  if (digest) return digest;
  throw new KnownGoodError("BAD_DIGEST", whyNotADigest(text));
}

export function whyNotADigest(text: string): string {
  const hex = text.trim();
  if (algorithmOfLength(hex.length) && isAllZeros(hex)) {
    return `${quoted(text)} is all zeros, which tools write for a file that they did not hash`;
  }
  const found = hexDigits.test(hex) ? `has ${hex.length} hex digits` : "has characters that are not hex digits";
  return `${quoted(text)} ${found}; expected 32 (MD5), 40 (SHA-1) or 64 (SHA-256) hex digits`;
}

/** Whether some digest that both sides have differs, which proves two contents. */
export function disagree(left: Digests, right: Digests): boolean {
  return algorithms.some((name) => left[name] && right[name] && left[name] !== right[name]);
}

/** The strongest digest on which both sides agree, provided that they disagree on none. */
export function matchedBy(left: Digests, right: Digests): Algorithm | undefined {
  return disagree(left, right) ? undefined : algorithms.find((name) => left[name] && right[name]);
}
