import { type SQL, sql } from "drizzle-orm/sql/sql";
import { expressionMatches, type TagExpression } from "../../../domain/index.ts";
import { f, t } from "../aliases.ts";
import { columnsOf } from "../columns.ts";
import type { Database, SqlSession } from "../database.ts";
import type { IdRange } from "../id-ranges.ts";
import { rowCount, select, selectValue, selectValues } from "../select.ts";
import { changesAfter, changesPerRead, type LogPosition } from "./changes.ts";
import { type Origin, selectOrigins } from "./origins.ts";
import { type CatalogReader, type FileRecord, lastRequested, selectRecords, sessionFor } from "./records.ts";

const state = columnsOf("state");

export interface TagSetCount {
  id: number;
  tags: readonly string[];
  /** Files that answer with it. */
  files: number;
}

/** Milliseconds: from `since` up to, not including, `until`. */
export interface TimeRange {
  field: "firstSeen" | "lastProcessed" | "lastRequested";
  since?: number;
  until?: number;
}

export interface TagFilter {
  /** Those that matched `expression` once the change log had reached `asOf`. */
  tagSetIds: readonly number[];
  expression: TagExpression;
  asOf: LogPosition;
  range?: TimeRange;
}

export interface FileFilter extends TagFilter {
  /** Whole, or its start, without regard to the case of ASCII letters. */
  name?: { text: string; isPrefix: boolean };
}

const fileTimes = { firstSeen: f.firstSeen, lastProcessed: f.lastProcessed, lastRequested };

async function selectTagSets(session: SqlSession, source: SQL): Promise<TagSetCount[]> {
  const rows = await select(session, { id: t.id, tags: t.tags, files: t.fileCount }, sql`from ${source}`);
  return rows.map(({ id, tags, files }) => ({ id, tags: tags === "" ? [] : tags.split(" "), files }));
}

// Shared terms repeat in each group, each is a parameter, and SQL Server takes 2,100.
const mostTermsInSql = 500;

export async function tagSetsMatching({ bulk }: Database, expression: TagExpression): Promise<TagSetCount[]> {
  if (expression.reduce((terms, { all, none }) => terms + all.length + none.length, 0) > mostTermsInSql) {
    return (await selectTagSets(bulk, sql`tag_sets t`)).filter(({ tags }) => expressionMatches(expression, tags));
  }
  const { concat, contains } = bulk.dialect;
  const has = (tag: string): SQL => contains(concat(sql`' '`, sql`t.tags`, sql`' '`), ` ${tag} `);
  const groups = expression.map(({ all, none }) =>
    sql.join([sql`1 = 1`, ...all.map(has), ...none.map((tag) => sql`not (${has(tag)})`)], sql` and `),
  );
  return selectTagSets(bulk, sql`tag_sets t where (${sql.join(groups, sql`) or (`)})`);
}

/**
 * A write since the tag sets were found may have moved a match to another tag set, and a page would then skip it.
 * In that case the read is repeated on one state of the catalog.
 */
export async function skippingNothing<Filter extends TagFilter, Result>(
  database: Database,
  filter: Filter,
  read: (database: Database, filter: Filter) => Promise<Result>,
): Promise<Result> {
  const result = await read(database, filter);
  const changes = await changesAfter(database, filter.asOf);
  const retagging = changes?.some(({ topic }) => topic === "verdicts" || topic === "origins");
  if (changes && changes.length < changesPerRead && !retagging) return result;
  await using session = await database.snapshot();
  const frozen = { ...database, quick: session, bulk: session };
  const tagSets = await tagSetsMatching(frozen, filter.expression);
  return await read(frozen, { ...filter, tagSetIds: tagSets.map(({ id }) => id) });
}

const inRanges = ({ dialect }: SqlSession, ranges: readonly IdRange[], table: SQL, id: SQL): SQL =>
  sql`${dialect.rows({ first_id: "int", last_id: "int" }, ranges)} r ${dialect.thenJoin} ${table} on ${id} between r.first_id and r.last_id`;

export function tagSetsIn({ bulk }: Database, ranges: readonly IdRange[]): Promise<TagSetCount[]> {
  return selectTagSets(bulk, inRanges(bulk, ranges, sql`tag_sets t`, sql`t.id`));
}

export function packagesIn(
  { database: { bulk }, tagSets }: CatalogReader,
  ranges: readonly IdRange[],
): Promise<Origin[]> {
  return selectOrigins(
    bulk,
    tagSets,
    sql`${inRanges(bulk, ranges, sql`origins o`, sql`o.id`)} where o.kind = 'package'`,
  );
}

/** The highest id that each counter has given. */
export async function lastIds({ quick }: Database): Promise<Record<"file" | "origin" | "tag_set", number>> {
  const rows = await select(quick, { name: state.name, value: state.value }, sql`from state`);
  const last = (counter: string): number => rows.find(({ name }) => name === counter)?.value ?? 0;
  return { file: last("file"), origin: last("origin"), tag_set: last("tag_set") };
}

export function inTime(times: Record<TimeRange["field"], SQL>, range: TimeRange | undefined): SQL {
  if (!range) return sql`1 = 1`;
  const column = times[range.field];
  return sql`${column} >= ${range.since ?? 0} and ${column} < ${range.until ?? Number.MAX_SAFE_INTEGER}`;
}

/** First-seen times rise with ids, so a range of them is a range of ids that a binary search finds. */
async function idBounds(database: Database, range: TimeRange | undefined): Promise<[from: number, before: number]> {
  if (range?.field !== "firstSeen") return [1, Number.MAX_SAFE_INTEGER];
  const { quick } = database;
  const end = (await lastIds(database)).file + 1;
  const firstIdAt = async (time: number): Promise<number> => {
    let low = 1;
    let high = end;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const seen = await selectValue(
        quick,
        f.firstSeen,
        sql`from files f where f.id >= ${middle} order by f.id ${quick.dialect.limit(1)}`,
      );
      if (seen !== undefined && seen < time) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  const { since, until } = range;
  return [since === undefined ? 1 : await firstIdAt(since), until === undefined ? end : await firstIdAt(until)];
}

function namedFiles({ dialect }: SqlSession, { text, isPrefix }: NonNullable<FileFilter["name"]>): SQL {
  const last = isPrefix ? `${text}\u{10ffff}` : text;
  const fits = sql`n.name between ${dialect.lower(sql`${text}`)} and ${dialect.lower(sql`${last}`)}`;
  // A list may know the name by a weak digest, while a fuller record answers for the file.
  return sql`(select n.file_id from file_names n where ${fits}
    union select k.kin_id from file_names n ${dialect.thenJoin} file_kin k on k.file_id = n.file_id where ${fits}) named
    ${dialect.thenJoin} files f on f.id = named.file_id`;
}

export const among = (session: SqlSession, column: SQL, ids: readonly number[]): SQL =>
  sql`${column} + 0 in (select value from ${session.dialect.list("int", ids)} wanted)`;

export async function countsByTagSet(
  session: SqlSession,
  fields: { tagSetId: SQL<number>; count: SQL<number> },
  rest: SQL,
): Promise<[tagSetId: number, count: number][]> {
  const rows = await select(session, fields, rest);
  return rows.map(({ tagSetId, count }) => [tagSetId, count]);
}

/** Per tag set, how many files pass the filter. Without a range or a name, the tag sets know that themselves. */
export async function countFiles(database: Database, filter: FileFilter): Promise<[tagSetId: number, files: number][]> {
  const { bulk } = database;
  const [from, before] = await idBounds(database, filter.range);
  if (!filter.name && filter.range?.field === "firstSeen") {
    const count = sql<number>`(select count(*) from files f where f.tag_set_id = t.value and f.id >= ${from} and f.id < ${before})`;
    return countsByTagSet(
      bulk,
      { tagSetId: sql<number>`t.value`, count },
      sql`from ${bulk.dialect.list("int", filter.tagSetIds)} t`,
    );
  }
  return countsByTagSet(
    bulk,
    { tagSetId: sql<number>`f.tag_set_id + 0`, count: rowCount },
    sql`from ${filter.name ? namedFiles(bulk, filter.name) : sql`files f`}
      where ${among(bulk, sql`f.tag_set_id`, filter.tagSetIds)} and ${inTime(fileTimes, filter.range)} group by f.tag_set_id + 0`,
  );
}

const scanWindow = 4096;

export interface FilePage {
  /** A scan starts here, so for the first page it should be just past the last id. */
  beforeId: number;
  count: number;
  /** Of all files, those that have one of the tag sets. It only chooses the plan. */
  share: number;
}

/** The ids of the newest `count` files before `beforeId` that pass the filter. */
export function newestFiles(database: Database, filter: FileFilter, page: FilePage): Promise<number[]> {
  return skippingNothing(database, filter, (state, current) => seekFiles(state, current, page));
}

async function seekFiles(
  database: Database,
  filter: FileFilter,
  { beforeId, count, share }: FilePage,
): Promise<number[]> {
  if (filter.tagSetIds.length === 0) return [];
  const { bulk } = database;
  const { limit, list, thenJoin } = bulk.dialect;
  const [from, end] = await idBounds(database, filter.range);
  const scan = (source: SQL, low: number, before: number): Promise<number[]> =>
    selectValues(
      bulk,
      f.id,
      sql`from ${source} where f.id >= ${low} and f.id < ${before} and ${inTime(fileTimes, filter.range)}
        and ${among(bulk, sql`f.tag_set_id`, filter.tagSetIds)} order by f.id desc ${limit(count)}`,
    );
  let before = Math.min(beforeId, end);
  if (filter.name) return scan(namedFiles(bulk, filter.name), from, before);
  if (filter.range && filter.range.field !== "firstSeen") return scan(sql`files f`, from, before);

  // Common tags fill a page from the newest few files. Rare ones, or old ones, are sought tag set by tag set.
  let ids: number[] = [];
  const window = Math.ceil((3 * count) / share);
  if (window <= Math.max(scanWindow, 8 * filter.tagSetIds.length, 16 * count)) {
    ids = await scan(sql`files f`, Math.max(from, before - window), before);
    before -= window;
  }
  if (ids.length === count || before <= from) return ids;
  const wanted = count - ids.length;
  const head = sql<number | null>`(
    select max(f.id) from files f where f.tag_set_id = t.value and f.id >= ${from} and f.id < ${before}) as head`;
  const heads = await select(
    bulk,
    { id: sql<number>`t.value`, head },
    sql`from ${list("int", filter.tagSetIds)} t order by head desc ${limit(wanted)}`,
  );
  const floor = heads.length === wanted ? (heads.at(-1)?.head ?? from) : from;
  const tagSetIds = heads.flatMap(({ id, head }) => (head === null ? [] : [id]));
  const rest = await selectValues(
    bulk,
    f.id,
    sql`from ${list("int", tagSetIds)} t ${thenJoin} files f on f.id in (
        select x.id from files x where x.tag_set_id = t.value and x.id >= ${floor} and x.id < ${before}
        order by x.id desc ${limit(wanted)})
      order by f.id desc ${limit(wanted)}`,
  );
  return [...ids, ...rest];
}

/** In the order of the ids, without those that no longer answer. */
export async function recordsById(reader: CatalogReader, ids: readonly number[]): Promise<FileRecord[]> {
  const session = sessionFor(reader.database, ids.length);
  const source = sql`${session.dialect.list("int", ids)} q ${session.dialect.thenJoin} files f on f.id = q.value`;
  const rows = await selectRecords(session, reader.tagSets, source);
  return rows.sort(([left], [right]) => left - right).flatMap(([, record]) => (record.tags ? [record] : []));
}
