import { sql } from "drizzle-orm/sql/sql";
import { columnsOf } from "./columns.ts";
import type { Database } from "./database.ts";
import { insertRow } from "./insert.ts";
import { select, selectValue } from "./select.ts";

const nodes = columnsOf("nodes");
const state = columnsOf("state");

export interface NodeReport {
  id: string;
  url?: string;
  replica: boolean;
  readonly: boolean;
  version: string;
  /** How old its replica's last sync was. */
  staleSeconds?: number;
}

export interface NodeStatus extends NodeReport {
  /** Entries of the change log that it had yet to see when it last reported. */
  lag: number;
  seenAt: string;
  alive: boolean;
}

export const heartbeatMs = 2000;
const forgottenAfterMs = 3_600_000;

/** A heartbeat. Nothing is derived from it, so it stays out of the change log. `seq` is how far the node has followed that. */
export async function reportNode(database: Database, report: NodeReport, seq: number): Promise<void> {
  await database.write(
    async (session) => {
      const now = Date.now();
      const head = await selectValue(session, state.value, sql`from state where name = 'change'`);
      await session.run(sql`delete from nodes where id = ${report.id} or seen_at < ${now - forgottenAfterMs}`);
      const lag = Math.max(0, (head ?? 0) - seq);
      await insertRow(session, "nodes", {
        id: report.id,
        report: JSON.stringify({ ...report, lag }),
        seq,
        seenAt: now,
      });
    },
    { impatient: true },
  );
}

export async function removeNode(database: Database, id: string): Promise<void> {
  await database.write(({ run }) => run(sql`delete from nodes where id = ${id}`), { impatient: true });
}

export async function listNodes({ quick }: Database): Promise<NodeStatus[]> {
  const rows = await select(quick, { report: nodes.report, seenAt: nodes.seenAt }, sql`from nodes order by id`);
  return rows.map(({ report, seenAt }) => ({
    ...JSON.parse(report),
    seenAt: new Date(seenAt).toISOString(),
    alive: Date.now() - seenAt < 5 * heartbeatMs,
  }));
}
