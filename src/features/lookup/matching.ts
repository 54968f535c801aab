import {
  type Algorithm,
  algorithms,
  collide,
  type Digests,
  disagree,
  type Failure,
  isAllZeros,
  mostCautious,
  strongestOf,
  tryParseDigest,
  whyNotADigest,
  wordOn,
} from "../../domain/index.ts";
import type { FileRecord } from "../../storage/catalog/index.ts";

/** Several digests of one file, and perhaps its size and the name that it was found under. */
export interface Sighting extends Digests {
  size?: number;
  name?: string;
}

export interface FailedQuery {
  query: string;
  error: Failure;
  verdict?: undefined;
}

/** What matched one question. */
export interface Match {
  digests: Digests & { size?: number };
  records: readonly FileRecord[];
  tags: readonly string[];
  matchedBy?: Algorithm;
  collision?: true;
}

export function hasOneDigest({ sha256, sha1, md5 }: Digests): boolean {
  return sha256 ? !sha1 && !md5 : !sha1 || !md5;
}

export function sightingOf(algorithm: Algorithm, hex: string): Sighting {
  return algorithm === "sha256" ? { sha256: hex } : algorithm === "sha1" ? { sha1: hex } : { md5: hex };
}

function failed(query: string, message = whyNotADigest(query)): FailedQuery {
  return { query, error: { code: "BAD_DIGEST", message } };
}

// Amcache writes four zeros in front of a SHA-1.
const amcachePrefix = /^\s*0000(?=[0-9a-f]{40}\s*$)/i;

export function parseQuery(query: string | Sighting): Sighting | FailedQuery {
  if (typeof query !== "object" || query === null) {
    const digest = tryParseDigest(String(query).replace(amcachePrefix, ""));
    return digest ? sightingOf(digest.algorithm, digest.hex) : failed(String(query));
  }
  const sighting: Sighting = { size: query.size, name: query.name };
  for (const name of algorithms) {
    const text = query[name];
    if (text === undefined || isAllZeros(text.trim())) continue;
    const digest = tryParseDigest(text);
    if (digest?.algorithm !== name) return failed(text, digest && `${name} has the length of a ${digest.algorithm}`);
    sighting[name] = digest.hex;
  }
  return strongestOf(sighting) ? sighting : failed(strongestOf(query) ?? "");
}

export const noMatch: Match = { digests: {}, records: [], tags: [] };

/** Rule 3: what the records that share a digest with the file say of it. */
export function matchOf(file: Sighting, candidates: readonly FileRecord[]): Match {
  if (hasOneDigest(file)) {
    // What the digest index does too. The answer shows what the record knows.
    const listed = candidates.length === 1 && candidates[0]?.tags ? candidates : candidates.filter(({ tags }) => tags);
    if (listed.length === 0) return noMatch;
    const record = mostCautious(listed);
    const algorithm = file.sha256 ? "sha256" : file.sha1 ? "sha1" : "md5";
    return {
      digests: record,
      records: [record],
      tags: record.tags ?? [],
      matchedBy: algorithm,
      collision: collide(listed),
    };
  }
  const distinct = [...new Map(candidates.map((record) => [record.id, record])).values()];
  const { records, tags, collision } = wordOn(file, distinct);
  const digests = { size: file.size, sha256: file.sha256, sha1: file.sha1, md5: file.md5 };
  for (const record of records) {
    for (const name of algorithms) digests[name] ??= record[name];
    digests.size ??= record.size;
  }
  const matchedBy = algorithms.find((name) => file[name] && records.some((record) => record[name]));
  return { digests, records, tags, matchedBy, collision };
}

/** A full record that matches by SHA-256 already speaks for all its kin. Otherwise the weaker digests may match too. */
export function weakerDigests(file: Sighting, found: readonly FileRecord[]): string[] | undefined {
  if (hasOneDigest(file)) return undefined;
  if (file.sha256 && found.some((record) => record.sha1 && record.md5 && !disagree(file, record))) return undefined;
  return algorithms.flatMap((name) => file[name] ?? []).slice(1);
}
