import { type SQL, sql } from "drizzle-orm/sql/sql";
import type { AnsweringRecord, Digests, Relative } from "../../../domain/index.ts";
import { f, m, q, t } from "../aliases.ts";
import { notNull } from "../columns.ts";
import type { Database, Dialect, SqlSession } from "../database.ts";
import { hexOf, perDialect, select } from "../select.ts";
import type { TagSetReader } from "../tag-sets.ts";

export interface CatalogReader {
  database: Database;
  tagSets: TagSetReader;
}

/** A record that has at least one origin. */
export interface FileRecord extends AnsweringRecord {
  id: number;
  size?: number;
  /** Its first origins and those of its kin: more than `originsPerRecord` means that there may be yet more. */
  originIds: number[];
  /** One path that it has, if asked for. */
  path?: string;
  /** With the path: a package that was unpacked from it. */
  packageId?: number;
}

export interface FileFacts {
  id: number;
  stored: boolean;
  mediaType?: string;
  firstSeen: string;
  lastProcessed: string;
  lastRequested?: string;
}

export const originsPerRecord = 100;

/** As `files.doubts` has them. */
export type Doubts = number | null;
type DoubtFlags = Pick<Relative, "insideBad" | "holdsBad">;

export function packDoubts({ insideBad, holdsBad }: DoubtFlags): Doubts {
  return (insideBad ? 1 : 0) | (holdsBad ? 2 : 0) || null;
}

export function unpackDoubts(doubts: Doubts): DoubtFlags {
  return doubts === null ? {} : { insideBad: (doubts & 1) !== 0, holdsBad: (doubts & 2) !== 0 };
}

/** Of the files `f`. */
export const lastRequested = sql<number | null>`(select r.last_requested from file_requests r where r.file_id = f.id)`;

/** The session for a read of `count` rows. */
export function sessionFor(database: Database, count: number): SqlSession {
  return count <= 128 ? database.quick : database.bulk;
}

const cautionFields = { slot: q.slot, caution: t.caution };

/** For each digest, the caution of its most cautious record, or 0. One statement, so one state of the catalog. */
export async function cautionsOf(database: Database, digests: readonly string[]): Promise<Uint8Array> {
  const session = sessionFor(database, digests.length);
  const { list, thenJoin } = session.dialect;
  const rows = await select(
    session,
    cautionFields,
    sql`from ${list("bytes", digests)} q
      ${thenJoin} file_digests d on d.digest = q.value
      ${thenJoin} files f on f.id = d.file_id
      ${thenJoin} tag_sets t on t.id = f.tag_set_id`,
  );
  const cautions = new Uint8Array(digests.length);
  for (const { slot, caution } of rows) cautions[slot] = Math.max(cautions[slot] as number, caution);
  return cautions;
}

const noRecords: readonly FileRecord[] = [];

/** For each digest, the records that have it. */
export async function recordsOf(
  reader: CatalogReader,
  digests: readonly string[],
  options?: RecordOptions,
): Promise<(readonly FileRecord[])[]> {
  const session = sessionFor(reader.database, digests.length);
  const { list, thenJoin } = session.dialect;
  const found = new Array<readonly FileRecord[]>(digests.length).fill(noRecords);
  const source = sql`${list("bytes", digests)} q
    ${thenJoin} file_digests d on d.digest = q.value ${thenJoin} files f on f.id = d.file_id`;
  for (const [slot, record] of await selectRecords(session, reader.tagSets, source, options))
    found[slot] = found[slot] === noRecords ? [record] : [...(found[slot] ?? []), record];
  return found;
}

/** SHA-256, SHA-1 and MD5 of the files `f`, as hex or empty. */
export const digestFields = perDialect((dialect) => ({
  sha256: hexOf(dialect, f.sha256),
  sha1: hexOf(dialect, f.sha1),
  md5: hexOf(dialect, f.md5),
}));

/** Of the files `f`, as hex. */
export function strongestDigest(dialect: Dialect): SQL<string> {
  return hexOf(dialect, sql`coalesce(${f.sha256}, ${f.sha1}, ${f.md5})`);
}

const recordFields = perDialect((dialect) => {
  const { joined, limit, thenJoin } = dialect;
  const firstOrigins = (members: SQL): SQL => sql`(select ${joined(sql`first.origin_id`)} from (
    select distinct m.origin_id from ${members} order by m.origin_id ${limit(originsPerRecord + 1)}) first)`;
  const ofKin = sql`(select f.id as id union all select k.kin_id from file_kin k where k.file_id = f.id) kin
    ${thenJoin} members m on m.file_id = kin.id`;
  return {
    slot: q.slot,
    id: f.id,
    ...digestFields(dialect),
    size: f.size,
    own: notNull(f.ownTagSetId),
    listed: f.tagSetId,
    origins: sql<string | null>`case when exists (select 1 from file_kin k where k.file_id = f.id)
      then ${firstOrigins(ofKin)}
      when f.sole_origin_id is null then ${firstOrigins(sql`members m where m.file_id = f.id`)} end`,
    soleOriginId: f.soleOriginId,
    path: sql<string | null>`null`,
    packageId: sql<number | null>`null`,
    doubts: f.doubts,
  };
});

const recordFieldsWithPath = perDialect((dialect) => ({
  ...recordFields(dialect),
  path: sql<string | null>`(select ${dialect.concat(sql`m.folder`, sql`m.name`)} from members m
    where m.file_id = f.id and m.name <> '' order by m.origin_id, m.position ${dialect.limit(1)})`,
  packageId: sql<number | null>`(select min(m.origin_id) from members m where m.file_id = f.id and m.position = 0)`,
}));

export interface RecordOptions {
  withPath?: boolean;
}

/** `source` names the files `f`, and gives each a `q.slot`. */
export async function selectRecords(
  session: SqlSession,
  tagSets: TagSetReader,
  source: SQL,
  { withPath }: RecordOptions = {},
): Promise<[slot: number, record: FileRecord][]> {
  const fields = (withPath ? recordFieldsWithPath : recordFields)(session.dialect);
  const rows = await select(session, fields, sql`from ${source} where f.own_tag_set_id is not null`);
  const ids = new Set<number | null>();
  for (const row of rows) ids.add(row.own).add(row.listed);
  const tagsById = await tagSets.load(session, ids);
  return rows.map(
    ({ slot, id, sha256, sha1, md5, size, own, listed, origins, soleOriginId, path, packageId, doubts }) => {
      const record: FileRecord = {
        id,
        sha256: sha256 || undefined,
        sha1: sha1 || undefined,
        md5: md5 || undefined,
        size: size ?? undefined,
        ownTags: tagsById(own),
        tags: listed === null ? undefined : tagsById(listed),
        originIds: origins ? origins.split(",").map(Number) : [soleOriginId as number],
        path: path ?? undefined,
        packageId: packageId ?? undefined,
      };
      return [slot, doubts === null ? record : { ...record, ...unpackDoubts(doubts) }];
    },
  );
}

export function digestsOf({ sha256, sha1, md5 }: Required<Digests>): Digests {
  return { ...(sha256 && { sha256 }), ...(sha1 && { sha1 }), ...(md5 && { md5 }) };
}

const factFields = {
  id: f.id,
  stored: f.stored,
  mediaType: f.mediaType,
  firstSeen: f.firstSeen,
  lastProcessed: f.lastProcessed,
  lastRequested,
};

export async function fileFacts(database: Database, ids: readonly number[]): Promise<FileFacts[]> {
  const session = sessionFor(database, ids.length);
  const { list, thenJoin } = session.dialect;
  const rows = await select(
    session,
    factFields,
    sql`from ${list("int", ids)} q ${thenJoin} files f on f.id = q.value order by q.slot`,
  );
  return rows.map((row) => ({
    id: row.id,
    stored: row.stored === 1,
    mediaType: row.mediaType ?? undefined,
    ...timesOf(row),
  }));
}

export function timesOf(row: {
  firstSeen: number;
  lastProcessed: number;
  lastRequested: number | null;
}): Pick<FileFacts, "firstSeen" | "lastProcessed" | "lastRequested"> {
  return {
    firstSeen: new Date(row.firstSeen).toISOString(),
    lastProcessed: new Date(row.lastProcessed).toISOString(),
    lastRequested: row.lastRequested === null ? undefined : new Date(row.lastRequested).toISOString(),
  };
}

/** For each file and name: nothing if the file has had that name or has none at all, else some names that it has. */
export async function otherNames(
  database: Database,
  sightings: readonly (readonly [fileId: number, name: string])[],
): Promise<(string[] | undefined)[]> {
  const session = sessionFor(database, sightings.length);
  const { rows, limit, lower, thenJoin } = session.dialect;
  const numbered = sightings.map((sighting, slot) => [slot, ...sighting]);
  const found = await select(
    session,
    { slot: q.slot, name: m.name },
    sql`from ${rows({ slot: "int", file_id: "int", name: "text" }, numbered)} q
      ${thenJoin} members m on m.file_id = q.file_id and m.origin_id in (
        select x.origin_id from members x where x.file_id = q.file_id and x.name <> '' order by x.origin_id ${limit(3)})
      where m.name <> '' and not exists (
        select 1 from file_names n where n.name = ${lower(sql`q.name`)} and n.file_id = q.file_id)
      and not exists (
        select 1 from file_kin k ${thenJoin} file_names n on n.name = ${lower(sql`q.name`)} and n.file_id = k.kin_id
        where k.file_id = q.file_id)
      group by q.slot, m.name`,
  );
  const names: (string[] | undefined)[] = sightings.map(() => undefined);
  for (const { slot, name } of found) if ((names[slot]?.length ?? 0) < 5) names[slot] = [...(names[slot] ?? []), name];
  return names;
}
