import { sql } from "drizzle-orm/sql/sql";
import { columnsOf } from "./columns.ts";
import type { Database } from "./database.ts";
import { insertRow } from "./insert.ts";
import { select } from "./select.ts";
import { lastEventId } from "./verdict-events.ts";
import type { Transaction } from "./write/transaction.ts";

const w = columnsOf("webhooks");

/** How far one receiver has been told of the changes of verdict. */
export interface Delivery {
  /** A digest of its URL, which may hold a token. */
  id: string;
  delivered: number;
  /** Until then a node is sending, or waits to try again. */
  dueAt: number;
  failures: number;
  error: string | null;
}

export async function listDeliveries({ quick }: Database): Promise<(Delivery & { waiting: number })[]> {
  const fields = { id: w.id, delivered: w.delivered, dueAt: w.dueAt, failures: w.failures, error: w.error };
  const rows = await select(quick, fields, sql`from webhooks`);
  const last = await lastEventId(quick);
  return rows.map((row) => ({ ...row, waiting: last - row.delivered }));
}

/** A new receiver hears of what happens from now on. */
export async function startDelivery(transaction: Transaction, id: string): Promise<void> {
  if ((await select(transaction, { id: w.id }, sql`from webhooks where id = ${id}`)).length > 0) return;
  await insertRow(transaction, "webhooks", { id, delivered: await lastEventId(transaction), dueAt: 0, failures: 0 });
}

/** False if another node has changed it since `seen` was read. */
export async function changeDelivery(transaction: Transaction, seen: Delivery, next: Delivery): Promise<boolean> {
  const changed = await transaction.run(sql`
    update webhooks set delivered = ${next.delivered}, due_at = ${next.dueAt}, failures = ${next.failures}, error = ${next.error}
    where id = ${seen.id} and delivered = ${seen.delivered} and due_at = ${seen.dueAt}`);
  return changed > 0;
}
