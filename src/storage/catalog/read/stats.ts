import { sql } from "drizzle-orm/sql/sql";
import { cautionOf, type Verdict, verdicts } from "../../../domain/index.ts";
import type { Database } from "../database.ts";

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
  const byVerdict = verdicts.map(
    (verdict) => sql`(select coalesce(sum(file_count), 0) from tag_sets where caution = ${cautionOf(verdict)})
      as ${sql.identifier(verdict)}`,
  );
  const [row] = await bulk.all<Omit<CatalogStats, "files" | "verdicts"> & Record<Verdict, number>>(sql`
    select value as "formatVersion", ${sql.join(byVerdict, sql`, `)},
      (select count(*) from files where stored = 1) as "storedFiles",
      (select coalesce(sum(size), 0) from files where stored = 1) as "storedBytes",
      (select count(distinct name_key) from origins where kind = 'package') as packages,
      (select count(*) from origins where kind = 'set') as "hashSets",
      (select count(*) from vendors) as vendors,
      (select coalesce(sum(member_count), 0) from origins where parent_id = 0) as memberships,
      (select count(*) from tag_sets where file_count > 0) as "tagSets"
    from state where name = 'format_version'`);
  const { good, known, unknown, bad, ...rest } = row as NonNullable<typeof row>;
  return { files: good + known + unknown + bad, verdicts: { good, known, unknown, bad }, ...rest };
}

/** The number of files at the end of each day on which it changed, oldest first. */
export async function growthByDay({ bulk }: Database): Promise<{ day: string; files: number }[]> {
  const rows = await bulk.tuples<[number, number]>(2, sql`select day, files from growth order by day`);
  return rows.map(([day, files]) => ({ day: new Date(day * 86_400_000).toISOString().slice(0, 10), files }));
}
