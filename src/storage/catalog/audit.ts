import { sql } from "drizzle-orm/sql/sql";
import type { Page, PageRequest } from "../../domain/index.ts";
import { columnsOf } from "./columns.ts";
import type { Database } from "./database.ts";
import { insertRow } from "./insert.ts";
import { keyAfter, pageOf, pageSize } from "./read/paging.ts";
import { select } from "./select.ts";
import type { Transaction } from "./write/transaction.ts";

const log = columnsOf("auditLog");

export const auditFields = {
  id: log.id,
  at: log.at,
  actor: log.actor,
  action: log.action,
  subject: log.subject,
  details: log.details,
};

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
  const id = await transaction.takeIds("audit", 1);
  await insertRow(transaction, "auditLog", {
    id,
    at: transaction.now,
    actor,
    action,
    subject,
    details: JSON.stringify(details),
  });
}

/** Newest first. */
export async function listAudit({ bulk }: Database, request: PageRequest): Promise<Page<AuditEntry>> {
  const size = pageSize(request);
  const [before] = keyAfter(request, Number.MAX_SAFE_INTEGER);
  const rows = await select(
    bulk,
    auditFields,
    sql`from audit_log where id < ${before} order by id desc ${bulk.dialect.limit(size + 1)}`,
  );
  return pageOf(
    rows,
    size,
    ({ id }) => [id],
    ({ at, actor, action, subject, details }) => ({
      at: new Date(at).toISOString(),
      actor,
      action,
      subject,
      details: JSON.parse(details),
    }),
  );
}
