import { type SQL, sql } from "drizzle-orm/sql/sql";
import { type AnsweringRecord, listedTags, tagSetOf, withDoubts, without } from "../../../domain/index.ts";
import type { SqlSession } from "../database.ts";
import { isMuted, sharedTagSet, withheldTagSet } from "../read/members.ts";
import { type Doubts, digestColumns, digestsOf, packDoubts, unpackDoubts } from "../read/records.ts";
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

/** For the files whose `id` the subquery selects. Files that were told the same share one `due`. */
export async function deriveOwnTags(
  reader: TagReader,
  page: SQL,
): Promise<(Standing & { id: number; hasKin: boolean; due: OwnWord })[]> {
  const { concat, joinedDistinct, thenJoin } = reader.dialect;
  // Files with the same mentions share a signature, so the tags are worked out once per signature.
  const signature = joinedDistinct(
    concat(sharedTagSet, sql`' '`, sql`m.tag_set_id`, sql`' '`, withheldTagSet, sql`' '`, isMuted),
    sql`members m ${thenJoin} origins o on o.id = m.origin_id where m.file_id = f.id`,
  );
  const rows = await reader.tuples<[number, TagSetId, TagSetId, Doubts, string | null, number, number]>(
    7,
    sql`select f.id, f.own_tag_set_id, f.tag_set_id, f.doubts, ${signature},
        case when exists (select 1 from file_kin k where k.file_id = f.id) then 1 else 0 end,
        case when exists (select 1 from bad_members b where b.holder_id = f.id) then 1 else 0 end
      from ${page} page ${thenJoin} files f on f.id = page.id`,
  );
  const signatures = [...new Set(rows.map((row) => row[4]))].filter((text) => text !== null);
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
  return rows.map(([id, own, listed, doubts, text, hasKin, holdsBad]) => ({
    id,
    own,
    listed,
    doubts,
    hasKin: hasKin === 1,
    due: dueTo(text, holdsBad),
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

/** These records, their kin, and the kin of those. */
export async function loadKin(reader: TagReader, ids: number[]): Promise<Map<number, KinRecord>> {
  const { joined, list, thenJoin } = reader.dialect;
  const records = new Map<number, KinRecord>();
  for (let hop = 0, wanted = ids; hop < 3 && wanted.length > 0; hop++) {
    const rows = await reader.tuples<[number, string, string, string, TagSetId, TagSetId, Doubts, string | null]>(
      8,
      sql`select f.id, ${digestColumns(reader)}, f.own_tag_set_id, f.tag_set_id, f.doubts,
          (select ${joined(sql`k.kin_id`)} from file_kin k where k.file_id = f.id)
        from ${list("int", wanted)} q ${thenJoin} files f on f.id = q.value`,
    );
    const tagsById = await reader.tagsById(rows.flatMap((row) => [row[4], row[5]]));
    for (const [id, sha256, sha1, md5, own, listed, doubts, kin] of rows) {
      const kinIds = kin?.split(",").map(Number) ?? [];
      const digests = digestsOf(sha256, sha1, md5);
      records.set(id, Object.assign(spelledOut({ own, listed, doubts }, tagsById), digests, { id, kinIds }));
    }
    wanted = [...new Set(rows.flatMap(([id]) => records.get(id)?.kinIds ?? []))].filter((id) => !records.has(id));
  }
  return records;
}

export function spelledOut({ own, listed, doubts }: Standing, tagsById: TagsById): Standing & AnsweringRecord {
  const { insideBad, holdsBad } = unpackDoubts(doubts);
  const ownTags = own === null ? [] : tagsById(own);
  return { own, listed, doubts, ownTags, tags: listed === null ? undefined : tagsById(listed), insideBad, holdsBad };
}
