import { type SQL, sql } from "drizzle-orm/sql/sql";
import { cautionOf } from "../../../domain/index.ts";
import { rowCount, selectOne } from "../select.ts";
import { type CatalogReader, type FileRecord, selectRecords } from "./records.ts";

export interface Relatives {
  total: number;
  /** Of those, how many are neither `bad` nor `unknown`. */
  sound: number;
  records: FileRecord[];
}

/** The package files that hold a file, or the members of a package file, in SHA-1 order past `after`. */
export async function relativesOf(
  { database: { bulk }, tagSets }: CatalogReader,
  fileId: number,
  { direction, after, count }: { direction: "parents" | "children"; after?: string; count: number },
): Promise<Relatives> {
  const { bytes, limit, thenJoin } = bulk.dialect;
  const [mine, theirs] = direction === "parents" ? [sql`> 0`, sql`= 0`] : [sql`= 0`, sql`> 0`];
  const relatives = (rest: SQL): SQL => sql`(
    select distinct x.id, x.sha1, x.tag_set_id from members m
    ${thenJoin} members other on other.origin_id = m.origin_id and other.position ${theirs}
    ${thenJoin} files x on x.id = other.file_id
    where m.file_id = ${fileId} and m.position ${mine} and x.sha1 is not null ${rest})`;
  const counts = await selectOne(
    bulk,
    { total: rowCount, sound: sql<number>`count(t.id)` },
    sql`from ${relatives(sql``)} r
      left join tag_sets t on t.id = r.tag_set_id and t.caution <= ${cautionOf("known")}`,
  );
  const { total = 0, sound = 0 } = counts ?? {};
  if (total === 0) return { total, sound, records: [] };
  const page = relatives(sql`and x.sha1 > ${bytes(after ?? "")} order by x.sha1 ${limit(count)}`);
  const source = sql`(select 0 as slot, id from ${page} r) q ${thenJoin} files f on f.id = q.id`;
  const rows = await selectRecords(bulk, tagSets, source, { withPath: true });
  return {
    total,
    sound,
    records: rows.map(([, record]) => record).sort((left, right) => (`${left.sha1}` < `${right.sha1}` ? -1 : 1)),
  };
}
