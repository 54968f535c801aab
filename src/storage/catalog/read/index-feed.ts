import { type SQL, sql } from "drizzle-orm/sql/sql";
import { columnsOf } from "../columns.ts";
import type { Database, SqlSession } from "../database.ts";
import type { IdRange } from "../id-ranges.ts";
import { selectOne, selectValue } from "../select.ts";

const state = columnsOf("state");

export function listedFiles({ dialect }: SqlSession): SQL<number> {
  return sql<number>`coalesce((select files from growth order by day desc ${dialect.limit(1)}), 0)`;
}

/** How many files answer lookups, and the highest file id. */
export async function fileExtent({ bulk }: Database): Promise<{ listed: number; lastId: number }> {
  const extent = await selectOne(
    bulk,
    { listed: listedFiles(bulk), lastId: state.value },
    sql`from state where name = 'file'`,
  );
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
  const entries = await selectValue(
    bulk,
    sql<string | null>`${joined(sql`entry`)}`,
    sql`from (
      select ${entry} as entry from ${rows({ first_id: "int", last_id: "int" }, ranges)} r
      ${thenJoin} files f on f.id between r.first_id and r.last_id) listed`,
  );
  return entries ? `${entries},` : "";
}
