import { type SQL, sql } from "drizzle-orm/sql/sql";
import type { Database } from "../database.ts";
import { Transaction } from "./transaction.ts";

/** `lastRequested` is right to within this long. */
export const requestResolutionMs = 3_600_000;

/** Notes that these digests and origins were asked for. It never waits for another writer, but throws CATALOG_BUSY. */
export async function recordRequests(
  database: Database,
  requested: { digests: readonly string[]; originIds: readonly number[] },
): Promise<void> {
  const { list, thenJoin } = database.bulk.dialect;
  const isStale = sql`(last_requested is null or last_requested < ${Date.now() - requestResolutionMs})`;
  const stale = async (source: SQL): Promise<number[]> =>
    (await database.bulk.tuples<[number]>(1, sql`select id from ${source} where ${isStale}`)).flat();
  // Reading first means that a repeated question takes no write lock.
  const files = await stale(sql`${list("bytes", requested.digests)} q
    ${thenJoin} file_digests d on d.digest = q.value ${thenJoin} files f on f.id = d.file_id`);
  const origins = await stale(sql`${list("int", requested.originIds)} q ${thenJoin} origins o on o.id = q.value`);
  if (files.length + origins.length === 0) return;
  await Transaction.run(
    database,
    async (transaction) => {
      const { now } = transaction;
      await transaction.run(sql`update files set last_requested = ${now} where id in ${transaction.oneOf(files)}`);
      await transaction.run(sql`update origins set last_requested = ${now} where id in ${transaction.oneOf(origins)}`);
      transaction.logRange("requests", 0);
    },
    { impatient: true },
  );
}
