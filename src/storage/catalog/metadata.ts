import { type SQL, sql } from "drizzle-orm/sql/sql";
import { type Metadata, type MetadataValue, slicesOf } from "../../domain/index.ts";
import { q } from "./aliases.ts";
import { columnsOf } from "./columns.ts";
import type { SqlSession } from "./database.ts";
import { into } from "./insert.ts";
import { select } from "./select.ts";
import { rowsPerStatement, type Transaction } from "./write/transaction.ts";

const entry = columnsOf("metadata", "m");
const entryFields = { slot: q.slot, name: entry.name, value: entry.value };

export type Subject = "file" | "origin" | "source" | "job";

/** A null value removes the name. */
export type MetadataChange = Record<string, MetadataValue | null>;

export async function readMetadata(session: SqlSession, subject: Subject, ids: readonly number[]): Promise<Metadata[]> {
  const { list, thenJoin } = session.dialect;
  const rows = await select(
    session,
    entryFields,
    sql`from ${list("int", ids)} q
      ${thenJoin} metadata m on m.subject = ${subject} and m.subject_id = q.value`,
  );
  const entries: [string, MetadataValue][][] = ids.map(() => []);
  for (const { slot, name, value } of rows) entries[slot]?.push([name, JSON.parse(value)]);
  return entries.map((pairs) => Object.fromEntries(pairs));
}

/** Sets the given names and leaves the others. Each id may appear once. */
export async function writeMetadata(
  transaction: Transaction,
  subject: Subject,
  changes: readonly (readonly [id: number, change: MetadataChange])[],
): Promise<void> {
  const rows = changes.flatMap(([id, change]) =>
    Object.entries(change).map(([name, value]) => [id, name, value === null ? null : JSON.stringify(value)]),
  );
  if (rows.length === 0) return;
  const columns = { subject_id: "int", name: "text", value: "text" } as const;
  const values = await transaction.scratch(columns, "subject_id, name");
  for (const some of slicesOf(rows, rowsPerStatement)) await transaction.insert(values, columns, some);
  await mergeMetadata(transaction, subject, values);
}

/** `values` is a table of `subject_id`, `name` and `value`, keyed by the first two. */
export async function mergeMetadata(transaction: Transaction, subject: Subject, values: SQL): Promise<void> {
  await transaction.run(sql`
    delete from metadata where subject = ${subject} and subject_id in (select subject_id from ${values})
    and exists (select 1 from ${values} v where v.subject_id = metadata.subject_id and v.name = metadata.name)`);
  await transaction.run(sql`
    insert into ${into("metadata", "subject", "subjectId", "name", "value")}
    select ${subject}, subject_id, name, value from ${values} where value is not null`);
}
