import { type Algorithm, type Digests, strongestOf, type Verdict, verdictOf } from "../../domain/index.ts";
import {
  type BadMember,
  type Catalog,
  type FileRecord,
  type Origin,
  originsPerRecord,
} from "../../storage/catalog/index.ts";
import { type FailedQuery, type Match, matchOf, parseQuery, type Sighting, weakerDigests } from "./matching.ts";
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
  /** It is `unknown` because it was found only inside something `bad`. `packages` says where. */
  insideBad?: true;
  /** It is an archive, and these are some of the `bad` files inside it. So it is neither `good` nor `known`. */
  badMembers?: BadMember[];
  /** The file is known, but not under the name that it has here. These are names that it does have. */
  knownAs?: string[];
  error?: undefined;
}

export type LookupAnswer = (Answer & { query: string }) | FailedQuery;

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
    const queried: string[] = [];
    for (const [slot, sighting] of sightings.entries()) {
      const given = queries[slot];
      if (!("error" in sighting)) queried.push(typeof given === "string" ? given : strongestOf(sighting));
    }
    const [answers, otherNames] = await Promise.all([
      this.describe(matches, queried),
      this.#otherNames(valid, matches),
    ]);
    for (const [at, names] of otherNames) (answers[at] as Answer).knownAs = names;
    let next = 0;
    return sightings.map((sighting) => ("error" in sighting ? sighting : (answers[next++] as LookupAnswer)));
  }

  /** The digests must be lower-case hex. */
  async match(files: readonly Sighting[], options?: { withPath?: boolean }): Promise<Match[]> {
    const found = await this.catalog.recordsOf(files.map(strongestOf), options);
    const again: [slot: number, digest: string][] = [];
    for (const [slot, file] of files.entries()) {
      const digests = weakerDigests(file, found[slot] ?? []);
      if (digests) for (const digest of digests) again.push([slot, digest]);
    }
    const more =
      again.length > 0
        ? await this.catalog.recordsOf(
            again.map(([, digest]) => digest),
            options,
          )
        : [];
    for (const [at, [slot]] of again.entries()) found[slot] = [...(found[slot] ?? []), ...(more[at] ?? [])];
    return files.map((file, slot) => {
      const match = matchOf(file, found[slot] ?? []);
      for (const { id } of match.records) this.requests.noteFile(id);
      return match;
    });
  }

  ofRecords(records: readonly FileRecord[]): Promise<Answer[]> {
    return this.describe(records.map((record) => ({ digests: record, records: [record], tags: record.tags ?? [] })));
  }

  /** `queries` go into the answers, slot by slot. */
  async describe(matches: readonly Match[], queries?: readonly string[]): Promise<Answer[]> {
    const ids = new Set<number>();
    const holderIds: number[] = [];
    for (const { records } of matches) {
      for (const { id, originIds, holdsBad } of records) {
        for (const originId of originIds) ids.add(originId);
        if (holdsBad) holderIds.push(id);
      }
    }
    const origins = await this.catalog.originsWithParents(ids);
    const held = holderIds.length > 0 ? await this.catalog.badMembersOf(holderIds) : [];
    const badMembers = new Map(holderIds.map((id, at) => [id, held[at]]));
    return matches.map(({ digests, records, tags, matchedBy, collision }, slot) => {
      const verdict = records.length > 0 ? verdictOf(tags) : "unknown";
      const answer: Answer & { query?: string } = {
        query: queries?.[slot],
        verdict,
        matchedBy,
        sha256: digests.sha256,
        sha1: digests.sha1,
        md5: digests.md5,
        size: digests.size,
        tags: tags.slice(),
        packages: [],
        sets: undefined,
        pureWhite: verdict === "good" && this.isPureWhite(tags),
      };
      for (const record of records) {
        nameOrigins(answer, record, origins);
        if (record.holdsBad) answer.badMembers = badMembers.get(record.id);
        if (record.insideBad && verdict === "unknown") answer.insideBad = true;
      }
      if (collision) answer.collision = true;
      return answer;
    });
  }

  async #otherNames(files: readonly Sighting[], matches: readonly Match[]): Promise<Map<number, string[]>> {
    // Any program may leave an empty file, under any name.
    const asked: { slot: number; id: number; name: string }[] = [];
    for (const [slot, { name, size }] of files.entries()) {
      const id = name && size !== 0 ? matches[slot]?.records[0]?.id : undefined;
      if (name && id) asked.push({ slot, id, name });
    }
    if (asked.length === 0) return new Map();
    const names = await this.catalog.otherNames(asked.map(({ id, name }) => [id, name]));
    return new Map(asked.flatMap(({ slot }, at) => (names[at] ? [[slot, names[at]] as const] : [])));
  }
}

function nameOrigins(answer: Answer, { originIds }: FileRecord, origins: Map<number, Origin>): void {
  if (originIds.length > originsPerRecord) answer.moreOrigins = true;
  for (let at = 0; at < Math.min(originIds.length, originsPerRecord); at++) {
    for (let origin = origins.get(originIds[at] as number); origin; origin = origins.get(origin.parentId)) {
      if (origin.kind === "set") answer.sets ??= [];
      const names = origin.kind === "package" ? answer.packages : origin.kind === "set" ? answer.sets : undefined;
      if (names && !names.includes(origin.name)) names.push(origin.name);
    }
  }
}
