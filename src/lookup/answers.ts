import { type Catalog, type FileRecord, type Origin, originsPerRecord } from "../catalog/index.ts";
import {
  type Algorithm,
  algorithms,
  cautionOf,
  type Digests,
  disagree,
  type Failure,
  type Fingerprint,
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

/** A file in hand. */
export interface Sighting extends Fingerprint {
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
  ) {}

  /** One answer per query, in order. A malformed hash fails in its slot; an outage throws. */
  async lookup(queries: readonly string[]): Promise<LookupAnswer[]> {
    const matches = await this.match(queries);
    const answers = await this.describe(matches.map((match) => match ?? nothing));
    return queries.map((query, slot) =>
      matches[slot]
        ? { query, ...(answers[slot] as Answer) }
        : { query, error: { code: "BAD_DIGEST", message: whyNotADigest(query) } },
    );
  }

  /** Undefined for a malformed hash. */
  async match(queries: readonly string[]): Promise<(Match | undefined)[]> {
    const digests = queries.map(tryParseDigest);
    const found = await this.catalog.recordsOf(digests.map((digest) => digest?.hex ?? ""));
    return digests.map((digest, slot) => {
      if (!digest) return undefined;
      const listed = (found[slot] as FileRecord[]).filter((record) => record.tags);
      if (listed.length === 0) return nothing;
      this.requests.noteDigest(digest.hex);
      const record = listed.reduce((worst, other) => (cautionIn(other) > cautionIn(worst) ? other : worst));
      const collision = listed.some((other) => disagree(record, other)) || undefined;
      return { digests: record, records: [record], tags: record.tags ?? [], matchedBy: digest.algorithm, collision };
    });
  }

  /** Answers for files whose three digests are all known, so that rule 3 can tell them from collisions. */
  async identify(files: readonly Sighting[]): Promise<Answer[]> {
    const bySha256 = await this.catalog.recordsOf(files.map(({ sha256 }) => sha256));
    const exact = files.map((file, slot) =>
      bySha256[slot]?.find((record) => algorithms.every((name) => record[name] === file[name])),
    );
    const rest = files.filter((_, slot) => !exact[slot]);
    const byWeak = rest.length > 0 ? await this.catalog.recordsOf(rest.flatMap(({ sha1, md5 }) => [sha1, md5])) : [];
    let restAt = 0;
    const matches = files.map((file, slot): Match => {
      const own = exact[slot];
      const weak = own ? [] : [byWeak[restAt++], byWeak[restAt++]];
      const candidates = new Map([bySha256[slot], ...weak].flatMap((some = []) => some.map((one) => [one.id, one])));
      const records = own ? [own] : recordsMatching(file, [...candidates.values()]);
      const strongest = algorithms.find((name) => records.some((record) => matchedBy(file, record) === name));
      if (strongest) this.requests.noteDigest(file[strongest]);
      const tags = own?.tags ?? tagSetOf(...records.map(({ ownTags }) => ownTags));
      return { digests: file, records, tags, matchedBy: strongest };
    });
    const [answers, otherNames] = await Promise.all([this.describe(matches), this.#otherNames(files, matches)]);
    return answers.map((answer, slot) =>
      otherNames.has(slot) ? { ...answer, knownAs: otherNames.get(slot) } : answer,
    );
  }

  async describe(matches: readonly Match[]): Promise<Answer[]> {
    const ids = new Set<number>();
    for (const { records } of matches) for (const { originIds } of records) for (const id of originIds) ids.add(id);
    const origins = await this.catalog.originsWithParents(ids);
    return matches.map(({ digests: { sha256, sha1, md5, size }, records, tags, matchedBy, collision }) => {
      const { packages, sets } = namesOf(records, origins);
      const answer: Answer = {
        verdict: records.length > 0 ? verdictOf(tags) : "unknown",
        ...{ matchedBy, sha256, sha1, md5, size },
        tags: [...tags],
        packages,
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
      name && size > 0 ? (matches[slot]?.records.slice(0, 1).map(({ id }) => ({ slot, id, name })) ?? []) : [],
    );
    if (asked.length === 0) return new Map();
    const names = await this.catalog.otherNames(asked.map(({ id, name }) => [id, name]));
    return new Map(asked.flatMap(({ slot }, at) => (names[at] ? [[slot, names[at]] as const] : [])));
  }
}

const nothing: Match = { digests: {}, records: [], tags: [] };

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
