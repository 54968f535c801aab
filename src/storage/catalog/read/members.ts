import { type SQL, sql } from "drizzle-orm/sql/sql";
import {
  compareText,
  type Digests,
  type Page,
  type PageRequest,
  tagSetOf,
  type Verdict,
  verdictOf,
  without,
} from "../../../domain/index.ts";
import { f, m, o } from "../aliases.ts";
import { columnsOf } from "../columns.ts";
import type { Database, Dialect, SqlSession } from "../database.ts";
import { perDialect, select, selectOne, selectValues } from "../select.ts";
import type { TagSetReader } from "../tag-sets.ts";
import type { Origin } from "./origins.ts";
import { keyAfter, pageOf, pageSize } from "./paging.ts";
import { type CatalogReader, digestFields, digestsOf, sessionFor } from "./records.ts";

const kinship = columnsOf("fileKin");

export interface Member extends Digests {
  /** Inside nested archives it reads `inner.jar!a/B.class`. */
  path: string;
  size?: number;
  verdict: Verdict;
  tags: string[];
  /** Those that this package gives to this member alone. */
  directTags: string[];
  stored: boolean;
  mediaType?: string;
  /** Whether it lies inside another member. */
  nested: boolean;
}

export interface MemberRequest extends PageRequest {
  /** False leaves out what lies inside other members; the rest then comes in path order. */
  nested?: boolean;
  /** With `nested: false`, and in place of a cursor: start at the first path that is not before this one. */
  from?: string;
}

const memberFields = perDialect((dialect) => ({
  originId: o.id,
  position: m.position,
  folder: m.folder,
  name: m.name,
  nested: m.nested,
  ...digestFields(dialect),
  size: f.size,
  tagSetId: answeringTagSet(dialect),
  stored: f.stored,
  mediaType: f.mediaType,
  directTagSetId: m.tagSetId,
}));

/** The members of a package or set, followed by those of the packages inside it. */
export async function listMembers(
  reader: CatalogReader,
  origin: Origin,
  request: MemberRequest,
): Promise<Page<Member>> {
  const size = pageSize(request);
  const start = request.from && !request.cursor ? await positionBefore(reader.database, origin, request.from) : 0;
  const [afterOrigin, afterPosition] = keyAfter(request, origin.id * Math.sign(start), start);
  const session = sessionFor(reader.database, size);
  const { limit, thenJoin } = session.dialect;
  const rows = await select(
    session,
    memberFields(session.dialect),
    sql`from origins o
      ${thenJoin} members m on m.origin_id = o.id
        and m.position > case when o.id = ${afterOrigin} then ${afterPosition} else 0 end
      ${thenJoin} files f on f.id = m.file_id
      where o.id >= ${afterOrigin}
        and ${request.nested === false ? sql`o.id = ${origin.id} and m.nested = 0` : isWithin(origin)}
      order by o.id, m.position ${limit(size + 1)}`,
  );
  const tagsById = await reader.tagSets.load(
    session,
    rows.flatMap((row) => [row.tagSetId, row.directTagSetId]),
  );
  return pageOf(
    rows,
    size,
    ({ originId, position }) => [originId, position],
    (row) => ({
      path: pathWithin(origin, row.folder + row.name),
      verdict: verdictOf(tagsById(row.tagSetId)),
      ...digestsOf(row),
      size: row.size ?? undefined,
      tags: tagsById(row.tagSetId),
      directTags: tagsById(row.directTagSetId),
      stored: row.stored === 1,
      mediaType: row.mediaType ?? undefined,
      nested: row.nested === 1 || (row.originId !== origin.id && origin.kind === "package"),
    }),
  );
}

/** A package's positions count from 1 in path order, so a binary search stands in for an index on paths. */
async function positionBefore({ quick }: Database, origin: Origin, path: string): Promise<number> {
  const wanted = origin.mount ? `${origin.mount}!${path}` : path;
  let low = 0;
  let high = origin.memberCount;
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    const row = await selectOne(
      quick,
      { folder: m.folder, name: m.name },
      sql`from members m where origin_id = ${origin.id} and position = ${middle}`,
    );
    if (row && compareText(row.folder + row.name, wanted) < 0) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The tag set that the files `f` answer with, which a fuller record may hold. */
function answeringTagSet({ limit, thenJoin }: Dialect): SQL<number> {
  return sql<number>`coalesce(f.tag_set_id, (
    select t.id from file_kin k ${thenJoin} files fuller on fuller.id = k.kin_id
    ${thenJoin} tag_sets t on t.id = fuller.tag_set_id where k.file_id = f.id order by t.caution desc ${limit(1)}
  ), f.own_tag_set_id)`;
}

function isWithin({ id, rootId, mount }: Origin): SQL {
  if (id === rootId) return sql`o.root_id = ${id}`;
  // The double quote is the character after "!".
  return sql`o.root_id = ${rootId} and (o.id = ${id} or (o.mount >= ${`${mount}!`} and o.mount < ${`${mount}"`}))`;
}

/** Paths are stored as seen from the outermost package. */
export function pathWithin({ mount }: Origin, path: string): string {
  return mount && path.startsWith(`${mount}!`) ? path.slice(mount.length + 1) : path;
}

export async function packageFileOf(
  { database: { quick } }: CatalogReader,
  originId: number,
): Promise<(Digests & { name: string; size?: number }) | undefined> {
  const [row] = await select(
    quick,
    { name: m.name, ...digestFields(quick.dialect), size: f.size },
    sql`from members m join files f on f.id = m.file_id
      where m.origin_id = ${originId} and m.position = 0`,
  );
  return row && { name: row.name, ...digestsOf(row), size: row.size ?? undefined };
}

/** For each of these packages that was unpacked from a file, that file's name. */
export async function packageFileNames(database: Database, originIds: readonly number[]): Promise<Map<number, string>> {
  const session = sessionFor(database, originIds.length / 2);
  const rows = await select(
    session,
    { originId: m.originId, name: m.name },
    sql`from ${session.dialect.list("int", originIds)} q
      ${session.dialect.thenJoin} members m on m.origin_id = q.value and m.position = 0`,
  );
  return new Map(rows.map(({ originId, name }) => [originId, name]));
}

/** One origin's word on one file. */
export interface Mention {
  fileId: number;
  originId: number;
  position: number;
  path: string;
  /** What it gives the file. */
  tags: string[];
  /** What it would give too, had a curator not struck it. */
  withheld: string[];
  /** It lies in something `bad`, so the origin does not speak for it, and a `clean` among the tags does not count. */
  muted: boolean;
  nested: boolean;
}

/** Of the members `m` of the origins `o`: 1 if muted, else 0. Few packages have a bad archive, so that is asked first. */
export const isMuted = sql<number>`case when o.muted = 1 then 1
  when exists (select 1 from archives a where a.root_id = o.root_id and a.bad = 1) then coalesce((
    select a.bad from members x join archives a on a.id = x.archive_id
    where x.origin_id = m.origin_id and x.position = m.position), 0)
  else 0 end`;

/** The tag set that the origin `o` gives all members like `m`. A package file is the package, and has all its tags. */
export const sharedTagSet = sql<number>`case when m.position = 0 then o.tag_set_id else o.passed_tag_set_id end`;

export const withheldTagSet = sql<number>`coalesce((
  select w.tag_set_id from withheld_tags w where w.file_id = m.file_id and w.origin_id = m.origin_id), 0)`;

const mentionFields = {
  fileId: m.fileId,
  originId: m.originId,
  position: m.position,
  folder: m.folder,
  name: m.name,
  shared: sharedTagSet,
  direct: m.tagSetId,
  struck: withheldTagSet,
  muted: isMuted,
  nested: m.nested,
};

/** `rest` is the end of a query over the members `m` and their origins `o`. */
export async function selectMentions(session: SqlSession, tagSets: TagSetReader, rest: SQL): Promise<Mention[]> {
  const rows = await select(
    session,
    mentionFields,
    sql`from members m ${session.dialect.thenJoin} origins o on o.id = m.origin_id ${rest}`,
  );
  const tagsById = await tagSets.load(
    session,
    rows.flatMap(({ shared, direct, struck }) => [shared, direct, struck]),
  );
  return rows.map(({ fileId, originId, position, folder, name, shared, direct, struck, muted, nested }) => {
    const offered = tagSetOf(tagsById(shared), tagsById(direct));
    const tags = without(offered, tagsById(struck));
    const withheld = without(offered, tags);
    return {
      fileId,
      originId,
      position,
      path: folder + name,
      tags,
      withheld,
      muted: muted === 1,
      nested: nested === 1,
    };
  });
}

/** Where a record and its kin are mentioned. */
export async function listMentions(
  reader: CatalogReader,
  fileId: number,
  request: PageRequest & { packagesOnly?: boolean },
): Promise<Page<Mention>> {
  const size = pageSize(request);
  const [afterFile, afterOrigin, afterPosition] = keyAfter(request, 0, 0, 0);
  const session = sessionFor(reader.database, size);
  const kin = await selectValues(session, kinship.kinId, sql`from file_kin where file_id = ${fileId}`);
  const mentions: Mention[] = [];
  for (const id of [fileId, ...kin].sort((left, right) => left - right)) {
    if (id < afterFile || mentions.length > size) continue;
    const [origin, position] = id === afterFile ? [afterOrigin, afterPosition] : [0, 0];
    const rest = sql`where m.file_id = ${id} and m.origin_id >= ${origin}
      and (m.origin_id > ${origin} or m.position > ${position}) ${request.packagesOnly ? sql`and o.kind = 'package'` : sql``}
      order by m.origin_id, m.position ${session.dialect.limit(size + 1 - mentions.length)}`;
    mentions.push(...(await selectMentions(session, reader.tagSets, rest)));
  }
  return pageOf(
    mentions,
    size,
    (mention) => [mention.fileId, mention.originId, mention.position],
    (mention) => mention,
  );
}
