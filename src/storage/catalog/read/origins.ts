import { type SQL, sql } from "drizzle-orm/sql/sql";
import { KnownGoodError, nameKey, type Page, type PageRequest, quoted } from "../../../domain/index.ts";
import type { SqlSession } from "../database.ts";
import type { TagSetReader } from "../tag-sets.ts";
import { keyAfter, pageOf, pageSize } from "./paging.ts";
import { type CatalogReader, sessionFor, timesOf } from "./records.ts";

export type OriginKind = "package" | "set" | "job" | "person";

export interface Origin {
  id: number;
  kind: OriginKind;
  name: string;
  displayName?: string;
  /** The key of the name that format 1 gave such a package, which still finds it. */
  formerNameKey?: string;
  parentId: number;
  rootId: number;
  mount: string;
  tags: string[];
  /** Those that it was added with. */
  givenTags: string[];
  memberCount: number;
  curated: boolean;
  problem?: string;
  firstSeen: string;
  lastProcessed: string;
  lastRequested?: string;
}

type Text = string | null;
// biome-ignore format: one type per selected column
type OriginRow = [number, OriginKind, string, Text, number, number, string, number, number, number, Text, number, number, number | null, number, Text];

/** `source` names the origins `o`. */
export async function selectOrigins(session: SqlSession, tagSets: TagSetReader, source: SQL): Promise<Origin[]> {
  const rows = await session.tuples<OriginRow>(
    16,
    sql`select o.id, o.kind, o.name, o.display_name, o.parent_id, o.root_id, o.mount, o.tag_set_id, o.member_count,
      o.curated, o.problem, o.first_seen, o.last_processed, o.last_requested, o.given_tag_set_id, o.former_name_key from ${source}`,
  );
  const tagsById = await tagSets.load(
    session,
    rows.flatMap((row) => [row[7], row[14]]),
  );
  return rows.map(([id, kind, name, displayName, parentId, rootId, mount, tagSetId, memberCount, ...rest]) => ({
    id,
    kind,
    name,
    displayName: displayName ?? undefined,
    formerNameKey: rest[6] ?? undefined,
    parentId,
    rootId,
    mount,
    tags: tagsById(tagSetId),
    givenTags: tagsById(rest[5]),
    memberCount,
    curated: rest[0] === 1,
    problem: rest[1] ?? undefined,
    ...timesOf({ firstSeen: rest[2], lastProcessed: rest[3], lastRequested: rest[4] }),
  }));
}

/** These origins and all that they came inside. */
export async function originsWithParents(reader: CatalogReader, ids: Iterable<number>): Promise<Map<number, Origin>> {
  const found = new Map<number, Origin>();
  for (let wanted = [...new Set(ids)]; wanted.length > 0; ) {
    const session = sessionFor(reader.database, wanted.length);
    const { list, thenJoin } = session.dialect;
    const source = sql`${list("int", wanted)} q ${thenJoin} origins o on o.id = q.value`;
    const origins = await selectOrigins(session, reader.tagSets, source);
    for (const origin of origins) found.set(origin.id, origin);
    wanted = [...new Set(origins.map(({ parentId }) => parentId))].filter((id) => id !== 0 && !found.has(id));
  }
  return found;
}

/** The packages that came inside a top-level package or set. */
export function originsInside(reader: CatalogReader, rootId: number): Promise<Origin[]> {
  const source = sql`origins o where o.root_id = ${rootId} and o.id <> ${rootId} order by o.id`;
  return selectOrigins(reader.database.bulk, reader.tagSets, source);
}

/** Of the origins `o` with one name, the one that the name stands for comes first. */
export const namesakeOrder = sql`case when o.parent_id = 0 then 2 else o.curated end desc, o.parent_id, o.id`;

/** A package may also have come inside others under the same name. The one added by itself wins, then a curator's, then the oldest. */
export async function originNamed(reader: CatalogReader, kind: OriginKind, name: string): Promise<Origin | undefined> {
  const { quick } = reader.database;
  const source = sql`origins o where o.kind = ${kind} and o.name_key = ${nameKey(name)}
    order by ${namesakeOrder} ${quick.dialect.limit(1)}`;
  const [origin] = await selectOrigins(quick, reader.tagSets, source);
  const [renamed] = origin || kind !== "package" ? [] : await renamedFrom(quick, name);
  return renamed === undefined ? origin : originNamed(reader, kind, renamed);
}

/** The names of the packages that would have had this name in format 1, oldest first. */
async function renamedFrom(session: SqlSession, name: string): Promise<string[]> {
  const rows = await session.tuples<[string]>(
    1,
    sql`select min(o.name) from origins o where o.former_name_key = ${nameKey(name)}
      group by o.name_key order by min(o.id) ${session.dialect.limit(10)}`,
  );
  return rows.flat();
}

/** The name itself, unless no package has it and one had it formerly. A write must not guess between several. */
export async function presentName(session: SqlSession, name: string): Promise<string> {
  const renamed = await renamedFrom(session, name);
  if (renamed.length === 0) return name;
  const holders = await session.all(
    sql`select id from origins where kind = 'package' and name_key = ${nameKey(name)} order by id ${session.dialect.limit(1)}`,
  );
  if (holders.length > 0) return name;
  if (renamed.length === 1) return renamed[0] as string;
  throw new KnownGoodError(
    "AMBIGUOUS",
    `${quoted(name)} stands for several packages; name one of ${renamed.map(quoted).join(", ")}`,
  );
}

/** The packages that have these name keys, and those that had them formerly. */
export function packagesNamed(reader: CatalogReader, keys: readonly string[]): Promise<Origin[]> {
  const session = sessionFor(reader.database, keys.length);
  const { list, thenJoin } = session.dialect;
  const source = sql`(
      select n.id from ${list("text", keys)} q ${thenJoin} origins n on n.kind = 'package' and n.name_key = q.value
      union select n.id from ${list("text", keys)} q ${thenJoin} origins n on n.former_name_key = q.value
    ) named ${thenJoin} origins o on o.id = named.id where ${isFirstOfItsName}`;
  return selectOrigins(session, reader.tagSets, source);
}

/** In name order, one per name. `within` is a vendor or a family. */
export async function listOrigins(
  reader: CatalogReader,
  kind: OriginKind,
  request: PageRequest & { within?: string },
): Promise<Page<Origin>> {
  const size = pageSize(request);
  const [after] = keyAfter(request, "");
  const session = sessionFor(reader.database, size);
  const source = sql`origins o where o.kind = ${kind} and o.name_key > ${after}
    and ${isWithin(request.within)} and ${isFirstOfItsName}
    order by o.name_key ${session.dialect.limit(size + 1)}`;
  const origins = await selectOrigins(session, reader.tagSets, source);
  return pageOf(
    origins,
    size,
    ({ name }) => [nameKey(name)],
    (origin) => origin,
  );
}

/** Whether the name of the origin `o` is that of this vendor or family, or below it. */
export function isWithin(group: string | undefined): SQL {
  if (!group) return sql`1 = 1`;
  const prefix = nameKey(group);
  // ";" is the character after ":".
  return sql`o.name_key >= ${prefix} and o.name_key < ${`${prefix};`}
    and (o.name_key = ${prefix} or o.name_key >= ${`${prefix}:`})`;
}

export const isFirstOfItsName = sql`(o.parent_id = 0 or not exists (
  select 1 from origins twin where twin.kind = o.kind and twin.name_key = o.name_key
  and (twin.parent_id = 0 or twin.curated > o.curated or (twin.curated = o.curated
    and (twin.parent_id < o.parent_id or (twin.parent_id = o.parent_id and twin.id < o.id))))))`;

export interface NamedGroup {
  name: string;
  displayName?: string;
}

/** Vendors, or the families of one vendor, in name order. */
export async function listGroups(
  reader: CatalogReader,
  request: PageRequest & { vendor?: string },
): Promise<Page<NamedGroup>> {
  const size = pageSize(request);
  const [after] = keyAfter(request, "");
  const session = sessionFor(reader.database, size);
  const source =
    request.vendor === undefined
      ? sql`vendors g where 1 = 1`
      : sql`families g where g.vendor_id = (select id from vendors where name_key = ${nameKey(request.vendor)})`;
  const rows = await session.tuples<[string, string, Text]>(
    3,
    sql`select g.name_key, g.name, g.display_name from ${source} and g.name_key > ${after}
      order by g.name_key ${session.dialect.limit(size + 1)}`,
  );
  return pageOf(
    rows,
    size,
    ([key]) => [key],
    ([, name, displayName]) => ({ name, displayName: displayName ?? undefined }),
  );
}
