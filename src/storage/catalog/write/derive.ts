import { type SQL, sql } from "drizzle-orm/sql/sql";
import { type AnsweringRecord, listedTags, tagSetOf, withDoubts, without } from "../../../domain/index.ts";
import { f, m } from "../aliases.ts";
import type { SqlSession } from "../database.ts";
import { isMuted, sharedTagSet, withheldTagSet } from "../read/mentions.ts";
import { type Doubts, digestFields, digestsOf, packDoubts, unpackDoubts } from "../read/records.ts";
import { perDialect, select } from "../select.ts";
import type { TagsById } from "../tag-sets.ts";

// What files' tags should be, going by their origins. Writes store the result, and `verify` compares it.

export type TagSetId = number | null;
export type TagReader = SqlSession & { tagsById(ids: Iterable<TagSetId>): Promise<TagsById> };

/** The columns of `files` that are derived. */
export interface Standing {
  own: TagSetId;
  listed: TagSetId;
  doubts: Doubts;
}

/** What a file's own origins make of it. The tags are undefined if it has none. */
export interface OwnWord {
  ownTags?: string[];
  /** What it answers with, unless it has kin. */
  tags?: string[];
  doubts: Doubts;
}

/** Of a row of `files`: its origin if it has just one. */
export const soleOriginOf = sql`(select case when min(m.origin_id) = max(m.origin_id) then min(m.origin_id) end
  from members m where m.file_id = files.id)`;

const standingFields = { id: f.id, own: f.ownTagSetId, listed: f.tagSetId, doubts: f.doubts };

const ownTagFields = perDialect(({ concat, joinedDistinct, thenJoin }) => ({
  ...standingFields,
  // Files with the same mentions share a signature, so the tags are worked out once per signature.
  signature: joinedDistinct(
    concat(sharedTagSet, sql`' '`, m.tagSetId, sql`' '`, withheldTagSet, sql`' '`, isMuted),
    sql`members m ${thenJoin} origins o on o.id = m.origin_id where m.file_id = f.id`,
  ) as SQL<string | null>,
  hasKin: sql<number>`case when exists (select 1 from file_kin k where k.file_id = f.id) then 1 else 0 end`,
  holdsBad: sql<number>`case when exists (select 1 from bad_members b where b.holder_id = f.id) then 1 else 0 end`,
}));

/** For the files whose `id` the subquery selects. Files that were told the same share one `due`. */
export async function deriveOwnTags(
  reader: TagReader,
  page: SQL,
): Promise<(Standing & { id: number; hasKin: boolean; due: OwnWord })[]> {
  const { dialect } = reader;
  const rows = await select(
    reader,
    ownTagFields(dialect),
    sql`from ${page} page ${dialect.thenJoin} files f on f.id = page.id`,
  );
  const signatures = [...new Set(rows.map(({ signature }) => signature))].filter((text) => text !== null);
  const mentionsOf = new Map(
    signatures.map((text) => [text, text.split(",").map((one) => one.split(" ").map(Number))]),
  );
  const tagsById = await reader.tagsById([...mentionsOf.values()].flat().flatMap((mention) => mention.slice(0, 3)));
  const given = ([shared = 0, direct = 0, withheld = 0, muted]: number[]): string[] =>
    without([...tagsById(shared), ...tagsById(direct)], [...tagsById(withheld), ...(muted ? ["clean"] : [])]);
  function wordOf(mentions: number[][], holdsBad: boolean): OwnWord {
    const ownTags = tagSetOf(...mentions.map(given));
    const doubts = { insideBad: mentions.every(([, , , muted]) => muted), holdsBad };
    return { ownTags, tags: withDoubts(ownTags, doubts), doubts: packDoubts(doubts) };
  }
  const words = new Map([...mentionsOf].map(([text, mentions]) => [text, wordOf(mentions, false)]));
  const dueTo = (text: string | null, holdsBad: number): OwnWord => {
    if (text === null) return noOrigin;
    return holdsBad ? wordOf(mentionsOf.get(text) ?? [], true) : (words.get(text) as OwnWord);
  };
  return rows.map(({ id, own, listed, doubts, signature, hasKin, holdsBad }) => ({
    id,
    own,
    listed,
    doubts,
    hasKin: hasKin === 1,
    due: dueTo(signature, holdsBad),
  }));
}

const noOrigin: OwnWord = { doubts: null };

export interface KinRecord extends AnsweringRecord, Standing {
  id: number;
  kinIds: number[];
}

/** What files that have kin answer with, given everyone's own tags as stored. Undefined for one that is not listed. */
export async function deriveListedTags(
  reader: TagReader,
  ids: number[],
): Promise<(Standing & { id: number; due?: string[] })[]> {
  const records = await loadKin(reader, ids);
  const linksOf = (record: KinRecord): KinRecord[] =>
    record.kinIds.flatMap((id) => records.get(id) ?? []).filter((kin) => kin.own !== null);
  return ids.map((id) => {
    const record = records.get(id) as KinRecord;
    const { own, listed, doubts } = record;
    return { id, own, listed, doubts, due: own === null ? undefined : listedTags(record, linksOf) };
  });
}

const kinFields = perDialect((dialect) => ({
  ...standingFields,
  ...digestFields(dialect),
  kin: sql<string | null>`(select ${dialect.joined(sql`k.kin_id`)} from file_kin k where k.file_id = f.id)`,
}));

/** These records, their kin, and the kin of those. */
export async function loadKin(reader: TagReader, ids: number[]): Promise<Map<number, KinRecord>> {
  const { list, thenJoin } = reader.dialect;
  const records = new Map<number, KinRecord>();
  for (let hop = 0, wanted = ids; hop < 3 && wanted.length > 0; hop++) {
    const rows = await select(
      reader,
      kinFields(reader.dialect),
      sql`from ${list("int", wanted)} q ${thenJoin} files f on f.id = q.value`,
    );
    const tagsById = await reader.tagsById(rows.flatMap((row) => [row.own, row.listed]));
    for (const row of rows) {
      const kinIds = row.kin?.split(",").map(Number) ?? [];
      records.set(row.id, Object.assign(spelledOut(row, tagsById), digestsOf(row), { id: row.id, kinIds }));
    }
    wanted = [...new Set(rows.flatMap(({ id }) => records.get(id)?.kinIds ?? []))].filter((id) => !records.has(id));
  }
  return records;
}

export function spelledOut({ own, listed, doubts }: Standing, tagsById: TagsById): Standing & AnsweringRecord {
  const { insideBad, holdsBad } = unpackDoubts(doubts);
  const ownTags = own === null ? [] : tagsById(own);
  return { own, listed, doubts, ownTags, tags: listed === null ? undefined : tagsById(listed), insideBad, holdsBad };
}
