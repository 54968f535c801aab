import { type SQL, sql } from "drizzle-orm/sql/sql";
import { nameKey, secondsOf } from "../../domain/index.ts";
import { audit } from "./audit.ts";
import { columnsOf } from "./columns.ts";
import type { Database } from "./database.ts";
import { prepareJob } from "./harvest/prepare.ts";
import { startJob } from "./harvest/queue.ts";
import { insertRow } from "./insert.ts";
import { select } from "./select.ts";
import type { Transaction } from "./write/transaction.ts";

const upstreams = columnsOf("upstreams");
const { name, place, options, addedAt, state, dueAt, everySeconds } = upstreams;

/** No caller can name it, so no outside worker takes its jobs. */
export const refreshQueue = "@upstreams";

/** Of `options`, the catalog reads only `every`. */
export interface StoredUpstream {
  name: string;
  place: string;
  options: { every?: string };
}

export interface ListedUpstream extends StoredUpstream {
  addedAt: string;
  state: object;
  dueAt?: string;
}

export async function listUpstreams({ quick }: Database): Promise<ListedUpstream[]> {
  const fields = { name, place, options, addedAt, state, dueAt };
  const rows = await select(quick, fields, sql`from upstreams order by added_at, name_key`);
  return rows.map((row) => ({
    ...row,
    options: JSON.parse(row.options),
    addedAt: new Date(row.addedAt).toISOString(),
    state: JSON.parse(row.state ?? "{}"),
    dueAt: row.dueAt === null ? undefined : new Date(row.dueAt).toISOString(),
  }));
}

export async function rememberUpstream(
  transaction: Transaction,
  upstream: Pick<ListedUpstream, "name" | "addedAt" | "state">,
): Promise<void> {
  await transaction.run(sql`
    update upstreams set state = ${JSON.stringify(upstream.state)}
    where name_key = ${nameKey(upstream.name)} and added_at = ${Date.parse(upstream.addedAt)}`);
  transaction.logRange("keys", 0);
}

/** Due, and with no job that is still at it. */
const due = (): SQL => sql`from upstreams where due_at <= ${Date.now()}
  and not exists (select 1 from jobs j where j.uuid = job_uuid and j.state in ('queued', 'running'))`;

export async function hasDueUpstreams({ quick }: Database): Promise<boolean> {
  return (await select(quick, { name }, due())).length > 0;
}

/** Writes take turns, so however many nodes try, one job is made for each. */
export async function queueRefreshes(transaction: Transaction): Promise<void> {
  for (const one of await select(transaction, { name, everySeconds }, due())) {
    const by = { name: `upstream:${one.name}`, curated: true };
    const { id } = await prepareJob(
      transaction,
      { queue: refreshQueue, options: { upstream: one.name }, expiresInMs: 0 },
      by,
    );
    await startJob(transaction, id, by, () => undefined);
    const next = Date.now() + (one.everySeconds as number) * 1000;
    await transaction.run(
      sql`update upstreams set due_at = ${next}, job_uuid = ${id} where name_key = ${nameKey(one.name)}`,
    );
  }
}

/** Replaces the one with this name, if there is one. */
export async function putUpstream(
  transaction: Transaction,
  { name, place, options }: StoredUpstream,
  by: string,
): Promise<void> {
  const replaced = await transaction.run(sql`delete from upstreams where name_key = ${nameKey(name)}`);
  const row = { nameKey: nameKey(name), name, place, options: JSON.stringify(options), addedAt: transaction.now };
  const schedule = options.every === undefined ? {} : { everySeconds: secondsOf(options.every), dueAt: Date.now() };
  await insertRow(transaction, "upstreams", { ...row, ...schedule });
  await audit(transaction, by, replaced > 0 ? "upstream.update" : "upstream.add", name, { place });
  transaction.logRange("keys", 0);
}

export async function removeUpstream(transaction: Transaction, name: string, by: string): Promise<boolean> {
  if ((await transaction.run(sql`delete from upstreams where name_key = ${nameKey(name)}`)) === 0) return false;
  await audit(transaction, by, "upstream.remove", name);
  transaction.logRange("keys", 0);
  return true;
}
