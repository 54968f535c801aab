import { type SQL, sql } from "drizzle-orm/sql/sql";
import { listedTags, type Relative, tagSetOf, without } from "../../domain/index.ts";
import type { Session } from "../database.ts";
import { sharedTagSet, withheldTagSet } from "../read/members.ts";
import { digestColumns, digestsOf } from "../read/records.ts";
import type { TagsById } from "../tag-sets.ts";

// What files' tags should be, going by their origins. Writes store the result, and `verify` compares it.

export type TagSetId = number | null;
export type TagReader = Session & { tagsById(ids: Iterable<TagSetId>): Promise<TagsById> };

export interface Derived {
  id: number;
  /** As stored. */
  own: TagSetId;
  listed: TagSetId;
  /** As derived. Undefined for no origin, or for not being listed. */
  tags?: string[];
}

/** Of a row of `files`: its origin if it has just one. */
export const soleOriginOf = sql`(select case when min(m.origin_id) = max(m.origin_id) then min(m.origin_id) end
  from members m where m.file_id = files.id)`;

/** What their own origins give the files whose `id` the subquery selects. */
export async function deriveOwnTags(reader: TagReader, page: SQL): Promise<(Derived & { hasKin: boolean })[]> {
  const { concat, joinedDistinct, thenJoin } = reader.dialect;
  // Files with the same gifts share a signature, so the tags are worked out once per signature.
  const signature = joinedDistinct(
    concat(sharedTagSet, sql`' '`, sql`m.tag_set_id`, sql`' '`, withheldTagSet),
    sql`members m ${thenJoin} origins o on o.id = m.origin_id where m.file_id = f.id`,
  );
  const rows = await reader.tuples<[number, TagSetId, TagSetId, string | null, number]>(
    5,
    sql`select f.id, f.own_tag_set_id, f.tag_set_id, ${signature},
        case when exists (select 1 from file_kin k where k.file_id = f.id) then 1 else 0 end
      from ${page} page ${thenJoin} files f on f.id = page.id`,
  );
  const signatures = [...new Set(rows.map((row) => row[3]))].filter((text) => text !== null);
  const gifts = signatures.map((text) => text.split(",").map((gift) => gift.split(" ").map(Number)));
  const tagsById = await reader.tagsById(gifts.flat(2));
  const given = ([shared = 0, direct = 0, withheld = 0]: number[]): string[] =>
    without([...tagsById(shared), ...tagsById(direct)], tagsById(withheld));
  const tagsOf = new Map<string | null, string[]>(
    signatures.map((text, at) => [text, tagSetOf(...(gifts[at] ?? []).map(given))]),
  );
  return rows.map(([id, own, listed, text, hasKin]) => ({
    id,
    own,
    listed,
    tags: tagsOf.get(text),
    hasKin: hasKin === 1,
  }));
}

interface Node extends Relative {
  own: TagSetId;
  listed: TagSetId;
  kinIds: number[];
}

/** What files that have kin answer with, given everyone's own tags as stored. */
export async function deriveListedTags(reader: TagReader, ids: number[]): Promise<Derived[]> {
  const nodes = await loadKin(reader, ids);
  const kinOf = (node: Node): Node[] =>
    node.kinIds.flatMap((id) => nodes.get(id) ?? []).filter((kin) => kin.own !== null);
  return ids.map((id) => {
    const node = nodes.get(id) as Node;
    return { id, own: node.own, listed: node.listed, tags: node.own === null ? undefined : listedTags(node, kinOf) };
  });
}

/** These records, their kin, and the kin of those. */
async function loadKin(reader: TagReader, ids: number[]): Promise<Map<number, Node>> {
  const { joined, list, thenJoin } = reader.dialect;
  const nodes = new Map<number, Node>();
  for (let hop = 0, wanted = ids; hop < 3 && wanted.length > 0; hop++) {
    const rows = await reader.tuples<[number, string, string, string, TagSetId, TagSetId, string | null]>(
      7,
      sql`select f.id, ${digestColumns(reader)}, f.own_tag_set_id, f.tag_set_id,
          (select ${joined(sql`k.kin_id`)} from file_kin k where k.file_id = f.id)
        from ${list("int", wanted)} q ${thenJoin} files f on f.id = q.value`,
    );
    const tagsById = await reader.tagsById(rows.map((row) => row[4]));
    for (const [id, sha256, sha1, md5, own, listed, kin] of rows) {
      const ownTags = own === null ? [] : tagsById(own);
      nodes.set(id, {
        ...digestsOf(sha256, sha1, md5),
        ownTags,
        own,
        listed,
        kinIds: kin?.split(",").map(Number) ?? [],
      });
    }
    wanted = [...new Set(rows.flatMap(([id]) => nodes.get(id)?.kinIds ?? []))].filter((id) => !nodes.has(id));
  }
  return nodes;
}
