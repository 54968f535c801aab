import { type SQL, sql } from "drizzle-orm/sql/sql";
import { type CatalogReader, type FileRecord, selectRecords } from "./records.ts";

export interface Relatives {
  total: number;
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
    select distinct x.id, x.sha1 from members m
    ${thenJoin} members other on other.origin_id = m.origin_id and other.position ${theirs}
    ${thenJoin} files x on x.id = other.file_id
    where m.file_id = ${fileId} and m.position ${mine} and x.sha1 is not null ${rest})`;
  const [{ total = 0 } = {}] = await bulk.all<{ total: number }>(
    sql`select count(*) as total from ${relatives(sql``)} r`,
  );
  if (total === 0) return { total, records: [] };
  const page = relatives(sql`and x.sha1 > ${bytes(after ?? "")} order by x.sha1 ${limit(count)}`);
  const source = sql`(select 0 as slot, id from ${page} r) q ${thenJoin} files f on f.id = q.id`;
  const rows = await selectRecords(bulk, tagSets, source, { withPath: true });
  return {
    total,
    records: rows.map(([, record]) => record).sort((left, right) => (`${left.sha1}` < `${right.sha1}` ? -1 : 1)),
  };
}
