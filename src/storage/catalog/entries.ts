import { sql } from "drizzle-orm/sql/sql";
import { type PackageEntry, type Page, type PageRequest, slicesOf, unpackEntries } from "../../domain/index.ts";
import { columnsOf } from "./columns.ts";
import type { Database } from "./database.ts";
import { layoutOf } from "./insert.ts";
import { keyAfter, pageOf } from "./read/paging.ts";
import { select } from "./select.ts";
import type { Transaction } from "./write/transaction.ts";

const stored = columnsOf("entryPages");
const pageLayout = layoutOf("entryPages", { originId: "int", page: "int", entries: "text" });
const pageFields = { page: stored.page, entries: stored.entries };
const pagesPerStatement = 100;

export interface EntryPage extends Page<PackageEntry> {
  /** False for a package that was added before entries were kept, or in a way that shows none. */
  recorded: boolean;
}

/** A page is as it was stored, so the request's `limit` plays no part. */
export async function listEntries({ quick }: Database, originId: number, request: PageRequest): Promise<EntryPage> {
  const [after] = keyAfter(request, -1);
  const rows = await select(
    quick,
    pageFields,
    sql`from entry_pages where origin_id = ${originId} and page > ${after} order by page ${quick.dialect.limit(2)}`,
  );
  const { items, next } = pageOf(
    rows,
    1,
    ({ page }) => [page],
    ({ entries }) => entries,
  );
  return { items: items[0] ? await unpackEntries(items[0]) : [], next, recorded: rows.length > 0 };
}

export async function dropEntries(transaction: Transaction, originIds: readonly number[]): Promise<void> {
  await transaction.run(sql`delete from entry_pages where origin_id in ${transaction.oneOf(originIds)}`);
}

export async function insertEntries(
  transaction: Transaction,
  packages: readonly { originId: number; pages: readonly string[] }[],
): Promise<void> {
  const rows = packages.flatMap(({ originId, pages }) => pages.map((entries, page) => ({ originId, page, entries })));
  for (const some of slicesOf(rows, pagesPerStatement)) await transaction.insertAll(pageLayout, some);
}

/** For a package that has none yet, and is still made of the file with this SHA-256. */
export async function learnEntries(
  transaction: Transaction,
  { originId, sha256, pages }: { originId: number; sha256: string; pages: readonly string[] },
): Promise<void> {
  const due = await transaction.all(sql`
    select m.origin_id from members m join files f on f.id = m.file_id
    where m.origin_id = ${originId} and m.position = 0 and f.sha256 = ${transaction.dialect.bytes(sha256)}
    and not exists (select 1 from entry_pages e where e.origin_id = m.origin_id)`);
  if (due.length > 0) await insertEntries(transaction, [{ originId, pages }]);
}
