import { type SQL, sql } from "drizzle-orm/sql/sql";
import { type Page, type PageRequest, tagSetOf, without } from "../../../domain/index.ts";
import { m } from "../aliases.ts";
import { columnsOf } from "../columns.ts";
import type { SqlSession } from "../database.ts";
import { select, selectValues } from "../select.ts";
import type { TagSetReader } from "../tag-sets.ts";
import { keyAfter, pageOf, pageSize } from "./paging.ts";
import { type CatalogReader, sessionFor } from "./records.ts";

const kinship = columnsOf("fileKin");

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
