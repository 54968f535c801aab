import { sql } from "drizzle-orm/sql/sql";
import type { Database } from "./database.ts";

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
    async ({ all, run }) => {
      const now = Date.now();
      const [head] = await all<{ value: number }>(sql`select value from state where name = 'change'`);
      await run(sql`delete from nodes where id = ${report.id} or seen_at < ${now - forgottenAfterMs}`);
      const lag = Math.max(0, (head?.value ?? 0) - seq);
      await run(
        sql`insert into nodes (id, report, seq, seen_at) values (${report.id}, ${JSON.stringify({ ...report, lag })}, ${seq}, ${now})`,
      );
    },
    { impatient: true },
  );
}

export async function removeNode(database: Database, id: string): Promise<void> {
  await database.write(({ run }) => run(sql`delete from nodes where id = ${id}`), { impatient: true });
}

export async function listNodes({ quick }: Database): Promise<NodeStatus[]> {
  const rows = await quick.tuples<[string, number]>(2, sql`select report, seen_at from nodes order by id`);
  return rows.map(([report, seenAt]) => ({
    ...JSON.parse(report),
    seenAt: new Date(seenAt).toISOString(),
    alive: Date.now() - seenAt < 5 * heartbeatMs,
  }));
}
