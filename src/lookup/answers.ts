import { type Catalog, type FileRecord, type Origin, originsPerRecord } from "../catalog/index.ts";
import {
  type Algorithm,
  algorithms,
  cautionOf,
  type Digests,
  disagree,
  type Failure,
  matchedBy,
  recordsMatching,
  tagSetOf,
  tryParseDigest,
  type Verdict,
  verdictOf,
  whyNotADigest,
} from "../domain/index.ts";
import type { RequestLog } from "./request-log.ts";

export interface Answer extends Digests {
  verdict: Verdict;
  /** `good`, and not in the high-risk category. */
  pureWhite?: boolean;
  /** The strongest digest that was compared. Absent when nothing matched. */
  matchedBy?: Algorithm;
  size?: number;
  tags: string[];
  packages: string[];
  /** The hash sets that list it, if any. */
  sets?: string[];
  /** It has more origins than an answer names. */
  moreOrigins?: true;
  /** Different contents share the digest that was asked for. This is the answer for the most cautious of them. */
  collision?: true;
  /** The file is known, but not under the name that it has here. These are names that it does have. */
  knownAs?: string[];
  error?: undefined;
}

export interface FailedQuery {
  query: string;
  error: Failure;
  verdict?: undefined;
}

export type LookupAnswer = (Answer & { query: string }) | FailedQuery;

/** Several digests of one file, and perhaps its size and the name that it was found under. */
export interface Sighting extends Digests {
  size?: number;
  name?: string;
}

/** What matched one question. */
export interface Match {
  digests: Digests & { size?: number };
  records: FileRecord[];
  tags: readonly string[];
  matchedBy?: Algorithm;
  collision?: true;
}

/** Full answers, from the catalog. */
export class Answers {
  constructor(
    private readonly catalog: Catalog,
    private readonly requests: RequestLog,
    private readonly isPureWhite: (tags: readonly string[]) => boolean,
  ) {}

  /** One answer per query, in order. A malformed hash fails in its slot; an outage throws. */
  async lookup(queries: readonly (string | Sighting)[]): Promise<LookupAnswer[]> {
    const sightings = queries.map(parseQuery);
    const valid = sightings.filter((sighting) => !("error" in sighting)) as Sighting[];
    const matches = await this.match(valid);
    const [answers, otherNames] = await Promise.all([this.describe(matches), this.#otherNames(valid, matches)]);
    for (const [at, names] of otherNames) (answers[at] as Answer).knownAs = names;
    let next = 0;
    return sightings.map((sighting, slot) => {
      if ("error" in sighting) return sighting;
      const given = queries[slot];
      return { query: typeof given === "string" ? given : strongestOf(sighting), ...(answers[next++] as Answer) };
    });
  }

  /** Applies rule 3. The digests must be lower-case hex. */
  async match(files: readonly Sighting[], options?: { withPath?: boolean }): Promise<Match[]> {
    const found = await this.catalog.recordsOf(files.map(strongestOf), options);
    // A full record that matches by SHA-256 already speaks for all its kin. Otherwise weaker digests may match too.
    const weaker = files.map((file, slot) =>
      found[slot]?.some(
        (record) => record.sha256 && record.sha1 && record.md5 && !disagree(file, record) && file.sha256,
      )
        ? []
        : algorithms.flatMap((name) => file[name] ?? []).slice(1),
    );
    const wanted = weaker.flat();
    const more = wanted.length > 0 ? await this.catalog.recordsOf(wanted, options) : [];
    let next = 0;
    return files.map((file, slot) => {
      const candidates = (found[slot] as FileRecord[]).concat(
        ...(weaker[slot] as string[]).map(() => more[next++] ?? []),
      );
      const match = matchOf(file, candidates);
      if (match.matchedBy) this.requests.noteDigest(file[match.matchedBy] as string);
      return match;
    });
  }

  ofRecords(records: readonly FileRecord[]): Promise<Answer[]> {
    return this.describe(records.map((record) => ({ digests: record, records: [record], tags: record.tags ?? [] })));
  }

  async describe(matches: readonly Match[]): Promise<Answer[]> {
    const ids = new Set<number>();
    for (const { records } of matches) for (const { originIds } of records) for (const id of originIds) ids.add(id);
    const origins = await this.catalog.originsWithParents(ids);
    return matches.map(({ digests: { sha256, sha1, md5, size }, records, tags, matchedBy, collision }) => {
      const { packages, sets } = namesOf(records, origins);
      const answer: Answer = {
        verdict: records.length > 0 ? verdictOf(tags) : "unknown",
        matchedBy,
        sha256,
        sha1,
        md5,
        size,
        tags: [...tags],
        packages,
        pureWhite: this.isPureWhite(tags),
      };
      if (sets.length > 0) answer.sets = sets;
      if (records.some(({ originIds }) => originIds.length > originsPerRecord)) answer.moreOrigins = true;
      if (collision) answer.collision = true;
      return answer;
    });
  }

  async #otherNames(files: readonly Sighting[], matches: readonly Match[]): Promise<Map<number, string[]>> {
    // Any program may leave an empty file, under any name.
    const asked = files.flatMap(({ name, size }, slot) =>
      name && size !== 0 ? (matches[slot]?.records.slice(0, 1).map(({ id }) => ({ slot, id, name })) ?? []) : [],
    );
    if (asked.length === 0) return new Map();
    const names = await this.catalog.otherNames(asked.map(({ id, name }) => [id, name]));
    return new Map(asked.flatMap(({ slot }, at) => (names[at] ? [[slot, names[at]] as const] : [])));
  }
}

function strongestOf({ sha256, sha1, md5 }: Digests): string {
  return (sha256 ?? sha1 ?? md5) as string;
}

function parseQuery(query: string | Sighting): Sighting | FailedQuery {
  const failed = (text: string, message = whyNotADigest(text)): FailedQuery => ({
    query: text,
    error: { code: "BAD_DIGEST", message },
  });
  if (typeof query !== "object" || query === null) {
    const digest = tryParseDigest(String(query));
    return digest ? { [digest.algorithm]: digest.hex } : failed(String(query));
  }
  const sighting: Sighting = { size: query.size, name: query.name };
  for (const name of algorithms) {
    const text = query[name];
    if (text === undefined) continue;
    const digest = tryParseDigest(text);
    if (digest?.algorithm !== name) return failed(text, digest && `${name} has the length of a ${digest.algorithm}`);
    sighting[name] = digest.hex;
  }
  return strongestOf(sighting) ? sighting : failed("");
}

function matchOf(file: Sighting, candidates: FileRecord[]): Match {
  const distinct =
    candidates.length > 1 ? [...new Map(candidates.map((record) => [record.id, record])).values()] : candidates;
  const matching = recordsMatching(file, distinct);
  const listed = matching.filter(({ tags }) => tags);
  // A query by one digest shows what the record knows; with nothing found, the digests that it was asked by stay out.
  const isFile = file.size !== undefined || algorithms.filter((name) => file[name]).length > 1;
  if (matching.length === 0) return { digests: isFile ? file : {}, records: [], tags: [] };
  const collision = listed.some((one) => listed.some((other) => disagree(one, other))) || undefined;
  const worst = listed.reduce(
    (one, other) => (cautionIn(other) > cautionIn(one) ? other : one),
    listed[0] as FileRecord,
  );
  // A record that is not listed is spoken for by a fuller one, unless that one is a different content.
  const records =
    collision || !isFile
      ? [worst]
      : matching.filter((one) => one.tags || !listed.some((other) => matchedBy(one, other)));
  const digests = { size: file.size, sha256: file.sha256, sha1: file.sha1, md5: file.md5 };
  for (const record of records) {
    for (const name of algorithms) digests[name] ??= record[name];
    digests.size ??= record.size;
  }
  const [only] = records;
  return {
    digests,
    records,
    tags:
      records.length === 1 && only?.tags ? only.tags : tagSetOf(...records.map(({ tags, ownTags }) => tags ?? ownTags)),
    matchedBy: algorithms.find((name) => file[name] && records.some((record) => record[name])),
    collision,
  };
}

function cautionIn(record: FileRecord): number {
  return cautionOf(verdictOf(record.tags ?? []));
}

function namesOf(records: FileRecord[], origins: Map<number, Origin>): { packages: string[]; sets: string[] } {
  const packages: string[] = [];
  const sets: string[] = [];
  for (const { originIds } of records) {
    for (const id of originIds.slice(0, originsPerRecord)) {
      for (let origin = origins.get(id); origin; origin = origins.get(origin.parentId)) {
        const names = origin.kind === "package" ? packages : origin.kind === "set" ? sets : undefined;
        if (names && !names.includes(origin.name)) names.push(origin.name);
      }
    }
  }
  return { packages, sets };
}
