import { type SQL, sql } from "drizzle-orm/sql/sql";
import { nameKey, type Page, type PageRequest } from "../../domain/index.ts";
import type { Session } from "../database.ts";
import type { TagSetReader } from "../tag-sets.ts";
import { keyAfter, pageOf, pageSize } from "./paging.ts";
import { type CatalogReader, sessionFor, timesOf } from "./records.ts";

export type OriginKind = "package" | "set" | "job" | "person";

export interface Origin {
  id: number;
  kind: OriginKind;
  name: string;
  displayName?: string;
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
type OriginRow = [number, OriginKind, string, Text, number, number, string, number, number, number, Text, number, number, number | null, number];

/** `source` names the origins `o`. */
export async function selectOrigins(session: Session, tagSets: TagSetReader, source: SQL): Promise<Origin[]> {
  const rows = await session.tuples<OriginRow>(
    15,
    sql`select o.id, o.kind, o.name, o.display_name, o.parent_id, o.root_id, o.mount, o.tag_set_id, o.member_count,
      o.curated, o.problem, o.first_seen, o.last_processed, o.last_requested, o.given_tag_set_id from ${source}`,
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
  return (await selectOrigins(quick, reader.tagSets, source))[0];
}

/** The packages that these name keys stand for. */
export function packagesNamed(reader: CatalogReader, keys: readonly string[]): Promise<Origin[]> {
  const session = sessionFor(reader.database, keys.length);
  const source = sql`${session.dialect.list("text", keys)} q
    ${session.dialect.thenJoin} origins o on o.kind = 'package' and o.name_key = q.value where ${isFirstOfItsName}`;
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
