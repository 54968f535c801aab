import { algorithms, type Digests, disagree, matchedBy } from "./digest.ts";
import { tagSetOf, without } from "./tags.ts";

/**
 * Rule 3. Records are never merged: each distinct combination of digests is its own record, so that removing a list
 * takes back exactly what it said. Two records are kin if they share a digest and disagree on none, as an MD5-only
 * row and the full file do. This file says what kin mean for each other.
 */
export interface Relative extends Digests {
  /** What the record's own origins gave it. */
  ownTags: readonly string[];
}

/** Which digests a record has, as bits in the order of `algorithms`. */
export function shapeOf(digests: Digests): number {
  return (digests.sha256 ? 1 : 0) | (digests.sha1 ? 2 : 0) | (digests.md5 ? 4 : 0);
}

/**
 * The tags that a record answers with, or undefined when one of its kin has all its digests and answers for it.
 * `kinOf` gives only records that still have an origin.
 */
export function listedTags<Record extends Relative>(
  record: Record,
  kinOf: (record: Record) => Record[],
): string[] | undefined {
  const kin = kinOf(record);
  if (kin.some((other) => algorithms.every((name) => !record[name] || other[name]))) return undefined;
  const isContested = (subject: Record): boolean =>
    kinOf(subject).some((left, _, all) => all.some((right) => disagree(left, right)));
  const inherited = kin.map((other) => {
    // A weak digest that two contents are known to share vouches for neither, but still warns of both.
    const ambiguous = matchedBy(record, other) !== "sha256" && (isContested(other) || isContested(record));
    return without(other.ownTags, ambiguous ? ["clean"] : []);
  });
  return tagSetOf(record.ownTags, ...inherited);
}

/** Of the records that share any digest with a file in hand, those that speak of that file. */
export function recordsMatching<Record extends Relative>(file: Digests, candidates: Record[]): Record[] {
  const otherContents = candidates.filter((candidate) => disagree(file, candidate));
  return candidates.filter((candidate) => {
    const digest = matchedBy(file, candidate);
    if (!digest) return false;
    if (digest === "sha256" || candidate.ownTags.includes("infected")) return true;
    // The catalog knows a different content under this weak digest, so the file in hand is a collision.
    return !otherContents.some((other) => matchedBy(candidate, other));
  });
}
