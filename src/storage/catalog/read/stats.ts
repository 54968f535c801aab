import { type SQL, sql } from "drizzle-orm/sql/sql";
import { cautionOf, type Verdict } from "../../../domain/index.ts";
import { columnsOf } from "../columns.ts";
import type { Database } from "../database.ts";
import { select, selectOne } from "../select.ts";

const growth = columnsOf("growth");
const state = columnsOf("state");

export interface CatalogStats {
  formatVersion: number;
  files: number;
  verdicts: Record<Verdict, number>;
  storedFiles: number;
  storedBytes: number;
  packages: number;
  hashSets: number;
  vendors: number;
  memberships: number;
  tagSets: number;
}

export async function catalogStats({ bulk }: Database): Promise<CatalogStats> {
  const filesThatAre = (verdict: Verdict): SQL<number> =>
    sql<number>`(select coalesce(sum(file_count), 0) from tag_sets where caution = ${cautionOf(verdict)})`;
  const fields = {
    formatVersion: state.value,
    good: filesThatAre("good"),
    known: filesThatAre("known"),
    unknown: filesThatAre("unknown"),
    bad: filesThatAre("bad"),
    storedFiles: sql<number>`(select count(*) from files where stored = 1)`,
    storedBytes: sql<number>`(select coalesce(sum(size), 0) from files where stored = 1)`,
    packages: sql<number>`(select count(distinct name_key) from origins where kind = 'package')`,
    hashSets: sql<number>`(select count(*) from origins where kind = 'set')`,
    vendors: sql<number>`(select count(*) from vendors)`,
    memberships: sql<number>`(select coalesce(sum(member_count), 0) from origins where parent_id = 0)`,
    tagSets: sql<number>`(select count(*) from tag_sets where file_count > 0)`,
  };
  const row = await selectOne(bulk, fields, sql`from state where name = 'format_version'`);
  const { good, known, unknown, bad, ...rest } = row as NonNullable<typeof row>;
  return { files: good + known + unknown + bad, verdicts: { good, known, unknown, bad }, ...rest };
}

/** The number of files at the end of each day on which it changed, oldest first. */
export async function growthByDay({ bulk }: Database): Promise<{ day: string; files: number }[]> {
  const rows = await select(bulk, { day: growth.day, files: growth.files }, sql`from growth order by day`);
  return rows.map(({ day, files }) => ({ day: new Date(day * 86_400_000).toISOString().slice(0, 10), files }));
}
