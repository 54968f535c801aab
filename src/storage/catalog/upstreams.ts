import { sql } from "drizzle-orm/sql/sql";
import { nameKey } from "../../domain/index.ts";
import { audit } from "./audit.ts";
import { columnsOf } from "./columns.ts";
import type { Database } from "./database.ts";
import { insertRow } from "./insert.ts";
import { select } from "./select.ts";
import type { Transaction } from "./write/transaction.ts";

const upstreams = columnsOf("upstreams");
const fields = { name: upstreams.name, place: upstreams.place, options: upstreams.options, addedAt: upstreams.addedAt };

/** The catalog does not look into `options`. */
export interface StoredUpstream {
  name: string;
  place: string;
  options: object;
}

export async function listUpstreams({ quick }: Database): Promise<(StoredUpstream & { addedAt: string })[]> {
  const rows = await select(quick, fields, sql`from upstreams order by added_at, name_key`);
  return rows.map((row) => ({
    ...row,
    options: JSON.parse(row.options),
    addedAt: new Date(row.addedAt).toISOString(),
  }));
}

/** Replaces the one with this name, if there is one. */
export async function putUpstream(
  transaction: Transaction,
  { name, place, options }: StoredUpstream,
  by: string,
): Promise<void> {
  const replaced = await transaction.run(sql`delete from upstreams where name_key = ${nameKey(name)}`);
  const row = { nameKey: nameKey(name), name, place, options: JSON.stringify(options), addedAt: transaction.now };
  await insertRow(transaction, "upstreams", row);
  await audit(transaction, by, replaced > 0 ? "upstream.update" : "upstream.add", name, { place });
  transaction.logRange("keys", 0);
}

export async function removeUpstream(transaction: Transaction, name: string, by: string): Promise<boolean> {
  if ((await transaction.run(sql`delete from upstreams where name_key = ${nameKey(name)}`)) === 0) return false;
  await audit(transaction, by, "upstream.remove", name);
  transaction.logRange("keys", 0);
  return true;
}
