import {
  awaitedLater,
  expressionMatches,
  KnownGoodError,
  type Page,
  type PageRequest,
  quoted,
} from "../../domain/index.ts";
import {
  type Catalog,
  type FileFacts,
  type FileFilter,
  keyAfter,
  type Origin,
  pageOf,
  pageSize,
  type TagSetCount,
  type TimeRange,
} from "../../storage/catalog/index.ts";
import type { Answer, Answers } from "../lookup/index.ts";
import type { Categories } from "./categories.ts";
import type { NamedPackages, TagQueryProvider } from "./provider.ts";

interface Query extends PageRequest {
  /** A tag expression. Without one, everything matches. */
  match?: string;
  category?: string;
  /** ISO 8601, or an age such as `7d`. `since` is included and `until` is not. */
  since?: string | Date;
  until?: string | Date;
  /** The time that they apply to. Default: `firstSeen`. */
  by?: TimeRange["field"];
  /** False skips `total` and `facets`, which a caller who reads every page needs only once. */
  count?: boolean;
}

export interface FileQuery extends Query {
  /** A file name, or its start followed by `*`. */
  name?: string;
}

export interface PackageQuery extends Query {
  /** Words from the package's, product's or vendor's name. The best fit then comes first, rather than the newest. */
  q?: string;
  /** A vendor, or `vendor:product`. */
  within?: string;
  /** The name of a hash set, to search only its products. */
  set?: string;
}

export interface SearchPage<Item> extends Page<Item> {
  total?: number;
  /** How many of all the matches have each tag, for the commonest thousand. */
  facets?: Record<string, number>;
}

export type FoundFile = Answer & Omit<FileFacts, "id">;

const newest = Number.MAX_SAFE_INTEGER;
const unnamed: NamedPackages = {};

/** Newest first, which is by id: an id never changes or comes back, so a cursor neither skips nor repeats. */
export class Search {
  constructor(
    private readonly catalog: Catalog,
    private readonly answers: Answers,
    private readonly categories: Categories,
    private readonly provider: TagQueryProvider,
  ) {}

  async files(query: FileQuery): Promise<SearchPage<FoundFile>> {
    const { catalog } = this;
    const size = pageSize(query);
    const [cursorId] = keyAfter(query, newest);
    const expression = this.categories.narrow(query.match, query.category);
    const range = rangeOf(query);
    const name = query.name ? { text: query.name.replace(/\*$/, ""), isPrefix: query.name.endsWith("*") } : undefined;
    const asOf = await catalog.logHead();
    const tagSets = (await this.provider.tagSets(expression)).filter(({ files }) => files > 0);
    const filter: FileFilter = { tagSetIds: tagSets.map(({ id }) => id), expression, asOf, range, name };
    const matching = tagSets.reduce((sum, { files }) => sum + files, 0);
    const lastId = (await catalog.lastIds()).file;
    const beforeId = Math.min(cursorId, lastId + 1);
    const share = matching / Math.max(1, lastId);
    const finding = awaitedLater(catalog.newestFiles(filter, { beforeId, count: size + 1, share }));
    const narrowed = query.count !== false && (range || name) && matching > 0;
    const counts = narrowed ? new Map(await catalog.countFiles(filter)) : undefined;
    const totals = query.count === false ? undefined : tally(tagSets, counts);
    const { items, next } = pageOf(
      await finding,
      size,
      (id) => [id],
      (id) => id,
    );
    // A write may have come since, and no item is ever shown against its tags.
    const records = (await catalog.recordsById(items)).filter(({ tags = [] }) => expressionMatches(expression, tags));
    const [answers, facts] = await Promise.all([
      this.answers.ofRecords(records),
      catalog.fileFacts(records.map(({ id }) => id)),
    ]);
    const files = answers.map((answer, at): FoundFile => {
      const { stored, mediaType, firstSeen, lastProcessed, lastRequested } = facts[at] as FileFacts;
      return Object.assign(answer, { stored, mediaType, firstSeen, lastProcessed, lastRequested });
    });
    return { items: files, next, ...totals };
  }

  async packages(query: PackageQuery): Promise<SearchPage<Origin>> {
    const size = pageSize(query);
    const expression = this.categories.narrow(query.match, query.category);
    const range = rangeOf(query);
    if ((query.q?.length ?? 0) > 200) throw new KnownGoodError("BAD_REQUEST", "q may have at most 200 characters");
    const { ids, ranks = [], words } = query.q?.trim() ? await this.provider.packagesNamed(query.q) : unnamed;
    const asOf = await this.catalog.logHead();
    const tagSets = await this.provider.tagSets(expression);
    const scope = { within: query.within, setId: query.set ? await this.#idOfSet(query.set) : undefined };
    const filter = { tagSetIds: tagSets.map(({ id }) => id), expression, asOf, range, ids, words, ...scope };
    const [afterId, afterRank] = keyAfter<[number, number]>(query, newest, 0);
    // By its place in the order, because the cursor's own package may be gone.
    const wasShown = (id: number, slot: number): boolean =>
      ranks[slot] === afterRank ? id >= afterId : (ranks[slot] as number) < afterRank;
    const after = ids ? ids.findLastIndex(wasShown) : afterId;
    const origins = await this.catalog.findPackages(filter, { after, count: size + 1 });
    const page = pageOf(
      origins,
      size,
      ({ id }) => [id, ranks[ids?.indexOf(id) ?? 0] ?? 0],
      (origin) => origin,
    );
    return query.count === false
      ? page
      : { ...page, ...tally(tagSets, new Map(await this.catalog.countPackages(filter))) };
  }

  async #idOfSet(name: string): Promise<number> {
    const set = await this.catalog.originNamed("set", name);
    if (!set) throw new KnownGoodError("NOT_FOUND", `there is no hash set ${quoted(name)}`);
    return set.id;
  }
}

/** `counts` overrules the tag sets' own numbers of files. */
function tally(
  tagSets: readonly TagSetCount[],
  counts?: Map<number, number>,
): { total: number; facets: Record<string, number> } {
  const facets = new Map<string, [tag: string, count: number]>();
  let total = 0;
  for (const { id, tags, files } of tagSets) {
    const count = counts ? (counts.get(id) ?? 0) : files;
    if (count === 0) continue;
    total += count;
    for (const tag of tags) {
      const facet = facets.get(tag);
      if (facet) facet[1] += count;
      else facets.set(tag, [tag, count]);
    }
  }
  const commonest = [...facets.values()].sort(
    ([leftTag, left], [rightTag, right]) => right - left || (leftTag < rightTag ? -1 : 1),
  );
  return { total, facets: Object.fromEntries(commonest.slice(0, 1000)) };
}

function rangeOf({ since, until, by }: Query): TimeRange | undefined {
  if (by !== undefined && !["firstSeen", "lastProcessed", "lastRequested"].includes(by)) {
    throw new KnownGoodError("BAD_REQUEST", "by must be firstSeen, lastProcessed or lastRequested");
  }
  if (since === undefined && until === undefined) return undefined;
  return { field: by ?? "firstSeen", since: timeOf("since", since), until: timeOf("until", until) };
}

const unitMs: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

function timeOf(name: string, value: string | Date | undefined): number | undefined {
  if (value === undefined) return undefined;
  const text = value instanceof Date ? String(value.toJSON()) : value.trim();
  const [, amount, unit = ""] = /^(\d{1,6})([smhdw])$/.exec(text) ?? [];
  if (amount) return Date.now() - Number(amount) * (unitMs[unit] as number);
  // Only ISO 8601: 01/02/2024 is two different days. Without a zone it is UTC, wherever the server stands.
  const time = /^\d{4}-\d\d-\d\d(T|$)/.test(text) ? Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text) : Number.NaN;
  // Date.parse would read 30 February as a day in March.
  if (!Number.isNaN(time) && new Date(text.slice(0, 10)).toJSON()?.startsWith(text.slice(0, 10))) return time;
  throw new KnownGoodError(
    "BAD_REQUEST",
    `${name} must be a date such as 2026-03-01 or an age such as 7d, not ${quoted(text)}`,
  );
}
