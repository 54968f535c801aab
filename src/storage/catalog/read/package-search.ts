import { type SQL, sql } from "drizzle-orm/sql/sql";
import { o } from "../aliases.ts";
import type { Database, SqlSession } from "../database.ts";
import { rowCount } from "../select.ts";
import { isFirstOfItsName, isWithin, type Origin, selectOrigins } from "./origins.ts";
import type { CatalogReader } from "./records.ts";
import { among, countsByTagSet, inTime, skippingNothing, type TagFilter } from "./search.ts";

const packageTimes = { firstSeen: o.firstSeen, lastProcessed: o.lastProcessed, lastRequested: o.lastRequested };

export interface PackageFilter extends TagFilter {
  /** Each must occur in the name or the display name. */
  words?: readonly string[];
  ids?: readonly number[];
  within?: string;
  /** The hash set whose products they are. */
  setId?: number;
}

function packagesPassing(
  session: SqlSession,
  { tagSetIds, range, words = [], ids, within, setId }: PackageFilter,
): SQL {
  const { concat, contains, list, lower, thenJoin } = session.dialect;
  const text = concat(sql`o.name_key`, sql`' '`, lower(sql`coalesce(o.display_name, '')`));
  // A set has its own product of a name, though another origin's may come first.
  const belongs = setId === undefined ? isFirstOfItsName : sql`o.root_id = ${setId}`;
  return sql`${ids ? sql`${list("int", ids)} q ${thenJoin} origins o on o.id = q.value` : sql`origins o`}
    where ${concat(sql`o.kind`, sql`''`)} = 'package' and ${among(session, sql`o.tag_set_id`, tagSetIds)} and ${inTime(packageTimes, range)}
    and ${sql.join([...words.map((word) => contains(text, word)), isWithin(within), belongs], sql` and `)}`;
}

export function countPackages(
  { bulk }: Database,
  filter: PackageFilter,
): Promise<[tagSetId: number, packages: number][]> {
  return countsByTagSet(
    bulk,
    { tagSetId: o.tagSetId, count: rowCount },
    sql`from ${packagesPassing(bulk, filter)} group by o.tag_set_id`,
  );
}

/** Newest first and before the id `after`; or, if the filter has ids, in their order and past the slot `after`. */
export function findPackages(
  { database, tagSets }: CatalogReader,
  filter: PackageFilter,
  { after, count }: { after: number; count: number },
): Promise<Origin[]> {
  const order = filter.ids ? sql`q.slot > ${after} order by q.slot` : sql`o.id < ${after} order by o.id desc`;
  return skippingNothing(database, filter, ({ bulk }, current) =>
    selectOrigins(bulk, tagSets, sql`${packagesPassing(bulk, current)} and ${order} ${bulk.dialect.limit(count)}`),
  );
}
