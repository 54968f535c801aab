import type { Hash } from "node:crypto";
import type { Source } from "../unpack/bytes/source.ts";
import { Der, Malformed } from "./der.ts";

/** A file of a format that can carry Authenticode signatures. */
export interface Signable {
  /** Each is PKCS #7. Throws if the place where they belong is malformed. */
  signatures(): Der[];
  /** Of the bytes that a signature covers. */
  digest(hash: string): Buffer;
}

export const mostSignatures = 16;
const largestTable = 16 * 2 ** 20;
const alignment = 8;

export function tableBytes(table: Source): Buffer {
  if (table.size > largestTable) throw new Malformed("the signatures take more than 16 MiB");
  return table.read(0, table.size);
}

/** Windows ignores what follows a signature, so malware hides its payload there (CVE-2013-3900). */
export function soleValue(bytes: Buffer): Der {
  const value = Der.read(bytes);
  assertPadding(bytes.subarray(value.whole.length));
  return value;
}

export function assertPadding(bytes: Buffer): void {
  if (bytes.some((byte) => byte !== 0)) throw uncovered(bytes.length);
}

export function uncovered(count: number): Malformed {
  return new Malformed(`${count} bytes follow the signature, which does not cover them`);
}

export function aligned(size: number): number {
  return Math.ceil(size / alignment) * alignment;
}

export function feed(hash: Hash, source: Source, ...ranges: [start: number, end: number][]): Hash {
  for (const [start, end] of ranges) for (const chunk of source.slice(start, end - start).chunks()) hash.update(chunk);
  return hash;
}
