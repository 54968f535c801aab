import { sql } from "drizzle-orm/sql/sql";
import { o } from "../aliases.ts";
import type { Database } from "../database.ts";
import { putInto } from "../insert.ts";
import { selectValues } from "../select.ts";
import { Transaction } from "./transaction.ts";

/** `lastRequested` is right to within this long. */
export const requestResolutionMs = 3_600_000;

export interface Requested {
  fileIds?: readonly number[];
  digests?: readonly string[];
  originIds?: readonly number[];
}

/** Notes that these were asked for. It never waits for another writer, but throws CATALOG_BUSY. */
export async function recordRequests(
  database: Database,
  { fileIds = [], digests = [], originIds = [] }: Requested,
): Promise<void> {
  const { list, thenJoin } = database.bulk.dialect;
  const recently = Date.now() - requestResolutionMs;
  // Reading first means that a repeated question takes no write lock.
  const files = await selectValues(
    database.bulk,
    sql<number>`id`,
    sql`from (
      select value as id from ${list("int", Array.from(Float64Array.from(fileIds).sort()))} ids
      union all select d.file_id from ${list("bytes", digests)} q ${thenJoin} file_digests d on d.digest = q.value
    ) asked where not exists (select 1 from file_requests r where r.file_id = asked.id and r.last_requested >= ${recently})`,
  );
  const origins = await selectValues(
    database.bulk,
    o.id,
    sql`from ${list("int", originIds)} q
    ${thenJoin} origins o on o.id = q.value where coalesce(o.last_requested, 0) < ${recently}`,
  );
  if (files.length + origins.length === 0) return;
  await Transaction.run(
    database,
    async (transaction) => {
      const { now } = transaction;
      await transaction.run(
        putInto(
          transaction.dialect,
          "fileRequests",
          ["fileId", "lastRequested"],
          sql`select value, ${now} from ${list("int", [...new Set(files)])} ids`,
        ),
      );
      await transaction.run(sql`update origins set last_requested = ${now} where id in ${transaction.oneOf(origins)}`);
      transaction.logRange("requests", 0);
    },
    { impatient: true },
  );
}
