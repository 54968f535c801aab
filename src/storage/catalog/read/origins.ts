import { type SQL, sql } from "drizzle-orm/sql/sql";
import { KnownGoodError, nameKey, type Page, type PageRequest, quoted } from "../../../domain/index.ts";
import { o } from "../aliases.ts";
import { columnsOf } from "../columns.ts";
import type { SqlSession } from "../database.ts";
import { select, selectValues } from "../select.ts";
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

const originFields = {
  id: o.id,
  kind: o.kind,
  name: o.name,
  displayName: o.displayName,
  formerNameKey: o.formerNameKey,
  parentId: o.parentId,
  rootId: o.rootId,
  mount: o.mount,
  tagSetId: o.tagSetId,
  givenTagSetId: o.givenTagSetId,
  memberCount: o.memberCount,
  curated: o.curated,
  problem: o.problem,
  firstSeen: o.firstSeen,
  lastProcessed: o.lastProcessed,
  lastRequested: o.lastRequested,
};

/** `source` names the origins `o`. */
export async function selectOrigins(session: SqlSession, tagSets: TagSetReader, source: SQL): Promise<Origin[]> {
  const rows = await select(session, originFields, sql`from ${source}`);
  const tagsById = await tagSets.load(
    session,
    rows.flatMap((row) => [row.tagSetId, row.givenTagSetId]),
  );
  return rows.map((row) => ({
    id: row.id,
    kind: row.kind,
    name: row.name,
    displayName: row.displayName ?? undefined,
    formerNameKey: row.formerNameKey ?? undefined,
    parentId: row.parentId,
    rootId: row.rootId,
    mount: row.mount,
    tags: tagsById(row.tagSetId),
    givenTags: tagsById(row.givenTagSetId),
    memberCount: row.memberCount,
    curated: row.curated === 1,
    problem: row.problem ?? undefined,
    ...timesOf(row),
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
function renamedFrom(session: SqlSession, name: string): Promise<string[]> {
  return selectValues(
    session,
    sql<string>`min(${o.name})`,
    sql`from origins o where o.former_name_key = ${nameKey(name)}
      group by o.name_key order by min(o.id) ${session.dialect.limit(10)}`,
  );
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
  const g = columnsOf(request.vendor === undefined ? "vendors" : "families", "g");
  const rows = await select(
    session,
    { key: g.nameKey, name: g.name, displayName: g.displayName },
    sql`from ${source} and g.name_key > ${after}
      order by g.name_key ${session.dialect.limit(size + 1)}`,
  );
  return pageOf(
    rows,
    size,
    ({ key }) => [key],
    ({ name, displayName }) => ({ name, displayName: displayName ?? undefined }),
  );
}
