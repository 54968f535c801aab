import { type SQL, sql } from "drizzle-orm/sql/sql";
import type { Fingerprint } from "../../../domain/index.ts";
import { f, q } from "../aliases.ts";
import { notNull } from "../columns.ts";
import type { Database, SqlSession } from "../database.ts";
import { digestFields } from "../read/records.ts";
import { countRows, select, selectValues, tableNames } from "../select.ts";
import { trimEvents } from "../verdict-events.ts";
import { rowsPerStatement, type Transaction } from "../write/transaction.ts";

export type StoredFile = Fingerprint & { id: number };

/** Of the files `f`: it was uploaded lately, or an open job has it. */
export function isAwaited(): SQL {
  return sql`(exists (select 1 from pins p where p.file_id = f.id and p.expires_at > ${Date.now()})
    or exists (select 1 from job_sources x join jobs j on j.id = x.job_id
      where x.file_id = f.id and j.state in ('prepared', 'queued', 'running')))`;
}

/** Of the files `f`: no origin has spoken of it since `before`, and nothing waits for it. */
function isGarbage(before: number): SQL {
  return sql`f.tag_set_id is null and f.own_tag_set_id is null and f.last_processed <= ${before} and not ${isAwaited()}`;
}

function selectStored(session: SqlSession, condition: SQL, afterId: number): Promise<StoredFile[]> {
  return select(
    session,
    { id: f.id, ...digestFields(session.dialect), size: notNull(f.size) },
    sql`from files f where f.id > ${afterId} and f.stored + 0 = 1 and ${condition}
      order by f.id ${session.dialect.limit(1000)}`,
  );
}

/** The next files whose bytes are stored, by id. */
export function storedFiles({ bulk }: Database, afterId: number): Promise<StoredFile[]> {
  return selectStored(bulk, sql`1 = 1`, afterId);
}

export function storedGarbage(database: Database, before: number, afterId: number): Promise<StoredFile[]> {
  return selectStored((database.primary ?? database).bulk, isGarbage(before), afterId);
}

/** Stops naming the bytes of those that still are garbage, and gives their ids. The bytes go afterwards (rule 4). */
export async function unstore(
  transaction: Transaction,
  before: number,
  candidates: readonly number[],
): Promise<number[]> {
  const ids = await selectValues(
    transaction,
    f.id,
    sql`from files f where f.id in ${transaction.oneOf(candidates)} and ${isGarbage(before)}`,
  );
  await transaction.run(sql`update files set stored = 0 where id in ${transaction.oneOf(ids)}`);
  await transaction.logIds("files", ids);
  return ids;
}

/** For each digest, whether the catalog names stored bytes under it. It never asks a replica, which may lag. */
export async function areStored(database: Database, digests: readonly string[]): Promise<boolean[]> {
  const { bulk } = database.primary ?? database;
  const { list, thenJoin } = bulk.dialect;
  const found = await selectValues(
    bulk,
    q.slot,
    sql`from ${list("bytes", digests)} q ${thenJoin} file_digests d on d.digest = q.value
      ${thenJoin} files f on f.id = d.file_id where f.stored = 1`,
  );
  const slots = new Set(found);
  return digests.map((_, slot) => slots.has(slot));
}

/**
 * Only the log's start goes: the clocks of nodes differ, and a reader would pass over a gap unawares. The newest entry
 * always stays, so that every reader has a position.
 */
const trimmable = (before: number): SQL =>
  sql`seq < coalesce((select min(seq) from changes where at > ${before}), (select max(seq) from changes))`;

export async function countTrimmable({ bulk }: Database, before: number): Promise<number> {
  return countRows(bulk, sql`from changes where ${trimmable(before)}`);
}

export async function trimLog(transaction: Transaction, before: number): Promise<number> {
  await transaction.run(sql`delete from pins where expires_at <= ${Date.now()}`);
  await trimEvents(transaction);
  return transaction.run(sql`delete from changes where ${trimmable(before)}`);
}

/**
 * Deletes some records that have neither an origin nor bytes, and gives their number. A record goes only once the log no
 * longer holds the loss of its last origin: a reader that had yet to see that would look for the row, and keep its verdict.
 * One from which a curator struck a tag stays as long as that package does, in case the file comes back to it.
 */
export async function purgeRecords(transaction: Transaction, before: number): Promise<number> {
  const { run, dialect } = transaction;
  const ids = await selectValues(
    transaction,
    f.id,
    sql`from files f where f.stored = 0 and ${isGarbage(before)}
      and f.last_processed < (select min(at) from changes)
      and not exists (select 1 from withheld_tags w where w.file_id = f.id)
      and not exists (select 1 from job_sources x where x.file_id = f.id) order by f.id ${dialect.limit(rowsPerStatement)}`,
  );
  if (ids.length === 0) return 0;
  const these = transaction.oneOf(ids);
  const digests = ["sha256", "sha1", "md5"].map(
    (name) => sql`select ${sql.raw(name)} as digest, id as file_id from files where id in ${these}`,
  );
  await run(
    sql`delete from file_digests where ${dialect.pairIn(sql`file_digests`, ["digest", "file_id"], sql`(${sql.join(digests, sql` union all `)})`)}`,
  );
  await run(
    sql`delete from file_kin where kin_id in ${these} and file_id in (select k.kin_id from file_kin k where k.file_id in ${these})`,
  );
  for (const table of ["file_kin", "file_requests", "file_sources", "likenesses", "pins"])
    await run(sql`delete from ${sql.raw(table)} where file_id in ${these}`);
  await run(sql`delete from metadata where subject = 'file' and subject_id in ${these}`);
  await run(sql`update sources set file_id = null, fetched_as = null where file_id in ${these}`);
  await transaction.logIds("files", ids);
  return run(sql`delete from files where id in ${these}`);
}

/** Drafts that a crash left behind, on engines where they are ordinary tables. */
export async function dropOldScratchTables(database: Database, before: number, dryRun: boolean): Promise<number> {
  const { bulk } = database.primary ?? database;
  const names = await tableNames(bulk);
  const old = names.filter((name) => Number(/^scratch_(\d+)_\w+$/.exec(name)?.[1]) < before);
  for (const name of dryRun ? [] : old) await database.scratch.run(sql`drop table ${sql.raw(name)}`);
  return old.length;
}
