import { sql } from "drizzle-orm/sql/sql";
import type { Page, PageRequest } from "../../domain/index.ts";
import type { Database } from "./database.ts";
import { keyAfter, pageOf, pageSize } from "./read/paging.ts";
import type { Transaction } from "./write/transaction.ts";

export interface AuditEntry {
  at: string;
  actor: string;
  /** Such as `file.tag`, `package.add` or `key.revoke`. */
  action: string;
  subject: string;
  details: Record<string, unknown>;
}

/** In the transaction of the change itself, so that there is never one without the other. */
export async function audit(
  transaction: Transaction,
  actor: string,
  action: string,
  subject: string,
  details: object = {},
): Promise<void> {
  await transaction.run(sql`
    insert into audit_log (id, at, actor, action, subject, details)
    values (${await transaction.takeIds("audit", 1)}, ${transaction.now}, ${actor}, ${action}, ${subject}, ${JSON.stringify(details)})`);
}

/** Newest first. */
export async function listAudit({ bulk }: Database, request: PageRequest): Promise<Page<AuditEntry>> {
  const size = pageSize(request);
  const [before] = keyAfter(request, Number.MAX_SAFE_INTEGER);
  const rows = await bulk.tuples<[number, number, string, string, string, string]>(
    6,
    sql`select id, at, actor, action, subject, details from audit_log where id < ${before} order by id desc ${bulk.dialect.limit(size + 1)}`,
  );
  return pageOf(
    rows,
    size,
    ([id]) => [id],
    ([, at, actor, action, subject, details]) => ({
      at: new Date(at).toISOString(),
      actor,
      action,
      subject,
      details: JSON.parse(details),
    }),
  );
}
