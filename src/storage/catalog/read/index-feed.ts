import { type SQL, sql } from "drizzle-orm/sql/sql";
import type { Database, SqlSession } from "../database.ts";
import type { IdRange } from "../id-ranges.ts";

export function listedFiles({ dialect }: SqlSession): SQL {
  return sql`coalesce((select files from growth order by day desc ${dialect.limit(1)}), 0)`;
}

/** How many files answer lookups, and the highest file id. */
export async function fileExtent({ bulk }: Database): Promise<{ listed: number; lastId: number }> {
  const [extent] = await bulk.all<{ listed: number; lastId: number }>(sql`
    select ${listedFiles(bulk)} as listed, value as "lastId" from state where name = 'file'`);
  return extent as { listed: number; lastId: number };
}

/**
 * The files in these ranges as `caution,tagSetId,sha256,sha1,md5,` each, with no object per file. A digest that a
 * record lacks is empty, and a record that gives no answer has the caution 0.
 */
export async function indexEntries({ bulk }: Database, ranges: readonly IdRange[]): Promise<string> {
  const { concat, hex, joined, rows, thenJoin } = bulk.dialect;
  const fields = [
    sql`coalesce((select t.caution from tag_sets t where t.id = f.tag_set_id), 0)`,
    sql`coalesce(f.tag_set_id, 0)`,
    hex(sql`f.sha256`),
    hex(sql`f.sha1`),
    hex(sql`f.md5`),
  ];
  const entry = concat(...fields.flatMap((field) => [sql`','`, field]).slice(1));
  const [row] = await bulk.all<{ entries: string | null }>(sql`
    select ${joined(sql`entry`)} as entries from (
      select ${entry} as entry from ${rows({ first_id: "int", last_id: "int" }, ranges)} r
      ${thenJoin} files f on f.id between r.first_id and r.last_id) listed`);
  return row?.entries ? `${row.entries},` : "";
}
