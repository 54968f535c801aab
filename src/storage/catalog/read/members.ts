import { type SQL, sql } from "drizzle-orm/sql/sql";
import {
  compareText,
  type Digests,
  type Page,
  type PageRequest,
  type Verdict,
  verdictOf,
} from "../../../domain/index.ts";
import { f, m, o } from "../aliases.ts";
import type { Database, Dialect } from "../database.ts";
import { perDialect, select, selectOne } from "../select.ts";
import type { Origin } from "./origins.ts";
import { keyAfter, pageOf, pageSize } from "./paging.ts";
import { type CatalogReader, digestFields, digestsOf, sessionFor } from "./records.ts";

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
