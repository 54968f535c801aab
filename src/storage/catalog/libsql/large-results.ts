import { type SQL, sql } from "drizzle-orm/sql/sql";
import { messageOf } from "../../../domain/index.ts";
import type { SqlSession } from "../database.ts";

const isTooLarge = (error: unknown): boolean => /SQLITE_TOOBIG|RESPONSE_TOO_LARGE/.test(messageOf(error));

/** sqld gives no result of more than 5 MB. One that is larger is read again in pages, from one state of the catalog. */
export function withLargeResults(
  session: SqlSession,
  oneState: () => Promise<SqlSession & AsyncDisposable>,
): SqlSession {
  async function inPages<Row extends unknown[]>(width: Row["length"], query: SQL): Promise<Row[]> {
    await using state = await oneState();
    const rows: Row[] = [];
    for (let size = 20_000; ; ) {
      try {
        const page = await state.tuples<Row>(width, sql`select * from (${query}) limit ${size} offset ${rows.length}`);
        for (const row of page) rows.push(row);
        if (page.length < size) return rows;
      } catch (error) {
        if (!isTooLarge(error) || size === 1) throw error;
        size >>= 1;
      }
    }
  }
  return {
    ...session,
    async tuples<Row extends unknown[]>(width: Row["length"], query: SQL): Promise<Row[]> {
      try {
        return await session.tuples<Row>(width, query);
      } catch (error) {
        if (!isTooLarge(error)) throw error;
        return inPages<Row>(width, query);
      }
    },
  };
}
