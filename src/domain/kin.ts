import { algorithms, type Digests, disagree, matchedBy } from "./digest.ts";
import { cautionOf, tagSetOf, verdictOf, without } from "./tags.ts";

/**
 * Rule 3. Records are never merged: each distinct combination of digests is its own record, so that removing a list
 * takes back exactly what it said. Two records are kin if they share a digest and disagree on none, as an MD5-only
 * row and the full file do. Two that share a SHA-256 and disagree on a weaker digest are linked like kin, but pass on
 * only `infected`. This file says what such records mean for each other.
 */
export interface Relative extends Digests {
  /** What the record's own origins gave it. */
  ownTags: readonly string[];
  /** Its own origins have it only inside bad packages or archives, which speak for nothing. */
  insideBad?: boolean;
  /** It is an archive with a bad file inside. */
  holdsBad?: boolean;
}

export interface AnsweringRecord extends Relative {
  /** What it answers with. Undefined when a fuller record answers for it. */
  tags?: readonly string[];
}

/** Which digests a record has, as bits in the order of `algorithms`. */
export function shapeOf(digests: Digests): number {
  return (digests.sha256 ? 1 : 0) | (digests.sha1 ? 2 : 0) | (digests.md5 ? 4 : 0);
}

export function isFuller(record: Digests, than: Digests): boolean {
  return !disagree(record, than) && algorithms.every((name) => !than[name] || record[name]);
}

/** Adds `unknown` for a file that nobody speaks for, or that holds a bad one. */
export function withDoubts(tags: readonly string[], { insideBad, holdsBad }: Omit<Relative, "ownTags">): string[] {
  return tagSetOf(tags, (insideBad || holdsBad) && !tags.includes("infected") ? ["unknown"] : []);
}

/**
 * The tags that a record answers with, or undefined when one of its kin has all its digests and answers for it.
 * `linksOf` gives only records that still have an origin.
 */
export function listedTags<Record extends Relative>(
  record: Record,
  linksOf: (record: Record) => Record[],
): string[] | undefined {
  const links = linksOf(record);
  if (links.some((other) => isFuller(other, record))) return undefined;
  function isContested(subject: Record): boolean {
    const kin = linksOf(subject).filter((other) => !disagree(subject, other));
    return kin.some((left) => kin.some((right) => disagree(left, right)));
  }
  let { insideBad } = record;
  const inherited = links.map((other) => {
    if (disagree(record, other)) return other.ownTags.filter((tag) => tag === "infected");
    // A weak digest that two contents are known to share vouches for neither, but still warns of both.
    const ambiguous = matchedBy(record, other) !== "sha256" && (isContested(other) || isContested(record));
    if (!ambiguous && !other.insideBad) insideBad = false;
    return without(other.ownTags, ambiguous ? ["clean"] : []);
  });
  return withDoubts(tagSetOf(record.ownTags, ...inherited), { insideBad, holdsBad: record.holdsBad });
}

/** What the records that share any digest with a file in hand say of it, and which of them say so. */
export function wordOn<Record extends AnsweringRecord>(
  file: Digests,
  candidates: Record[],
): { records: Record[]; tags: string[]; collision?: true } {
  const matching = recordsMatching(file, candidates);
  const listed = matching.filter(({ tags }) => tags);
  const collision = collide(listed);
  // A record that is not listed is spoken for by a fuller one, unless that one is a different content.
  const records = collision
    ? [mostCautious(listed)]
    : matching.filter((one) => one.tags || !listed.some((other) => matchedBy(one, other)));
  const tags = jointTags(records, matching);
  if (tags.includes("infected") || !file.sha256) return { records, tags, collision };
  const condemning = candidates.filter(
    (other) => other.sha256 === file.sha256 && (other.tags ?? other.ownTags).includes("infected"),
  );
  if (condemning.length === 0) return { records, tags, collision };
  return { records: [...records, ...condemning], tags: tagSetOf(tags, ["infected"]), collision };
}

function jointTags(records: AnsweringRecord[], matching: AnsweringRecord[]): string[] {
  const tags = tagSetOf(...records.map((record) => record.tags ?? withDoubts(record.ownTags, record)));
  // One record's `unknown` may mean only that nobody speaks for it, and then another that is spoken for outweighs it.
  const isOutweighed =
    records.length > 1 &&
    records.some(({ insideBad }) => insideBad) &&
    records.some(({ insideBad }) => !insideBad) &&
    !matching.some(({ ownTags, holdsBad }) => holdsBad || ownTags.includes("unknown"));
  return isOutweighed ? without(tags, ["unknown"]) : tags;
}

function recordsMatching<Record extends Relative>(file: Digests, candidates: Record[]): Record[] {
  const otherContents = candidates.filter((candidate) => disagree(file, candidate));
  return candidates.filter((candidate) => {
    const digest = matchedBy(file, candidate);
    if (!digest) return false;
    if (digest === "sha256" || candidate.ownTags.includes("infected")) return true;
    // The catalog knows a different content under this weak digest, so the file in hand is a collision.
    return !otherContents.some((other) => matchedBy(candidate, other));
  });
}

/** Whether these are records of more than one content. */
export function collide(records: readonly Digests[]): true | undefined {
  if (records.length < 2) return undefined;
  return algorithms.some((name) => new Set(records.flatMap((record) => record[name] ?? [])).size > 1) || undefined;
}

export function mostCautious<Record extends AnsweringRecord>(records: readonly Record[]): Record {
  const cautionIn = ({ tags = [] }: Record): number => cautionOf(verdictOf(tags));
  return records.reduce((one, other) => (cautionIn(other) > cautionIn(one) ? other : one));
}
