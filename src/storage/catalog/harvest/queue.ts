import { type SQL, sql } from "drizzle-orm/sql/sql";
import {
  type Failure,
  type JobState,
  jobStates,
  KnownGoodError,
  type Metadata,
  quoted,
} from "../../../domain/index.ts";
import { into } from "../insert.ts";
import { writeMetadata } from "../metadata.ts";
import type { Transaction } from "../write/transaction.ts";
import {
  assignedSources,
  type Job,
  type JobProgress,
  type JobReport,
  type JobRow,
  jobNamed,
  selectJobs,
} from "./jobs.ts";
import { attach, jobToChange, prepareJob, type Requester, storedIdOf, takeKeptContent } from "./prepare.ts";

// Leases and delays go by the clock, not by `transaction.now`, which would stand still after a clock was set back.

export interface QueuePolicy {
  maxAttempts: number;
  retryDelayMs: number;
  /** Each job of the default queue that makes a package is followed by a child on each of these. */
  followUps: readonly string[];
}

export const defaultQueue = "default";

async function change(transaction: Transaction, { rowId, job }: JobRow, assignments: SQL): Promise<Job> {
  await transaction.run(sql`update jobs set ${assignments}, updated_at = ${transaction.now} where id = ${rowId}`);
  transaction.logRange("jobs", rowId);
  return (await jobNamed(transaction, job.id)).job;
}

const becomes = (state: JobState, dueAt: number | null, error?: Failure): SQL =>
  sql`state = ${state}, due_at = ${dueAt}, lease = null, error = ${error ? JSON.stringify(error) : null}`;

/** Says why the server would not download a URI, if it would not. */
export type RefusalToFetch = (uri: string) => string | undefined;

export async function startJob(
  transaction: Transaction,
  id: string,
  by: Requester,
  refusalToFetch: RefusalToFetch,
): Promise<Job> {
  const row = await jobToChange(transaction, id, ["prepared"], by);
  for (const source of await assignedSources(transaction, row.rowId)) {
    if (source.content) continue;
    if (source.announced) {
      const fileId = await storedIdOf(transaction, source.announced);
      if (fileId === undefined)
        throw new KnownGoodError("CONFLICT", `the bytes of ${quoted(source.uri)} are not uploaded yet`);
      await attach(transaction, row.rowId, source.id, { fileId, curated: row.curated });
      continue;
    }
    const refusal = row.job.queue === defaultQueue ? refusalToFetch(source.uri) : "only the default queue downloads";
    if (refusal && !(await takeKeptContent(transaction, row.rowId, source.id))) {
      throw new KnownGoodError(
        "FETCH_REFUSED",
        `${quoted(source.uri)} has no content and cannot be fetched: ${refusal}`,
      );
    }
  }
  return change(transaction, row, becomes("queued", Date.now()));
}

export async function cancelJob(
  transaction: Transaction,
  id: string,
  from: readonly JobState[],
  by: Requester,
): Promise<Job> {
  return change(transaction, await jobToChange(transaction, id, from, by), becomes("cancelled", null));
}

export async function retryJob(
  transaction: Transaction,
  id: string,
  by: Requester,
  refusal: RefusalToFetch,
): Promise<Job> {
  const row = await jobToChange(transaction, id, ["failed", "cancelled"], by);
  await transaction.run(sql`update job_sources set package_name = null where job_id = ${row.rowId}`);
  await change(transaction, row, sql`${becomes("prepared", Date.now())}, attempts = 0, progress = null`);
  return startJob(transaction, id, by, refusal);
}

export async function cloneAndStartJob(
  transaction: Transaction,
  id: string,
  by: Requester,
  refusal: RefusalToFetch,
): Promise<Job> {
  const copy = await cloneJob(transaction, await jobToChange(transaction, id, jobStates, by), by);
  return startJob(transaction, copy.job.id, by, refusal);
}

/** A prepared copy with the same sources and contents. */
async function cloneJob(
  transaction: Transaction,
  { job, rowId, curated }: JobRow,
  by: Requester,
  followUp?: string,
): Promise<JobRow> {
  const placing = followUp ? { queue: followUp, parentId: job.id } : { queue: job.queue, parentId: job.parentId };
  const spec = { ...placing, options: job.options, metadata: job.metadata, expiresInMs: 0 };
  const { id } = await prepareJob(transaction, spec, { name: by.name, curated: curated && by.curated });
  const copy = await jobNamed(transaction, id);
  await transaction.run(sql`
    insert into ${into("jobSources", "jobId", "sourceId", "announced", "fileId", "curated", "packageName")}
    select ${copy.rowId}, source_id, announced, file_id, curated, ${followUp ? sql`package_name` : sql`null`}
    from job_sources where job_id = ${rowId} ${followUp ? sql`and package_name is not null` : sql``}`);
  return copy;
}

export interface Claim {
  queue: string;
  leaseMs: number;
  /** Jobs that this worker is still at, though their leases may have run out behind a long write. */
  busyWith?: readonly string[];
}

/** Leases the job that has waited longest, or one whose worker has gone silent. It also ends jobs that are overdue. */
export async function claimJob(
  transaction: Transaction,
  claim: Claim,
  policy: QueuePolicy,
): Promise<JobRow | undefined> {
  const { list, limit } = transaction.dialect;
  const now = Date.now();
  const due = sql`j.due_at <= ${now} and j.uuid not in (select value from ${list("text", claim.busyWith ?? [])} busy)`;
  const overdue = sql`(j.state = 'prepared' or (j.state = 'running' and j.attempts >= ${policy.maxAttempts}))`;
  for (const row of await selectJobs(transaction, sql`where ${overdue} and ${due} order by j.due_at ${limit(100)}`)) {
    const abandoned = row.job.state === "prepared";
    const message = abandoned
      ? "it was prepared but never started"
      : `its worker went silent ${row.job.attempts} times`;
    await change(transaction, row, becomes(abandoned ? "cancelled" : "failed", null, { code: "TIMEOUT", message }));
  }
  const [row] = await selectJobs(
    transaction,
    sql`where j.state in ('queued', 'running') and j.queue = ${claim.queue} and ${due} and not ${overdue}
      order by j.due_at ${limit(1)}`,
  );
  if (!row) return undefined;
  const lease = crypto.randomUUID();
  const leased = sql`state = 'running', lease = ${lease}, due_at = ${now + claim.leaseMs}, attempts = attempts + 1`;
  return { ...row, job: await change(transaction, row, leased), lease };
}

/** A lease holds until another worker takes the job, so only one of them can ever store a result. */
export async function leasedJob(transaction: Transaction, id: string, lease: string): Promise<JobRow> {
  const row = await jobToChange(transaction, id, ["running"]);
  if (row.lease !== lease)
    throw new KnownGoodError("CONFLICT", `the lease on the job ${id} has passed to another worker`);
  return row;
}

export interface JobUpdate {
  /** Needed once the job runs. */
  lease?: string;
  leaseMs: number;
  progress?: JobProgress;
  metadata?: Metadata;
}

export async function updateJob(transaction: Transaction, id: string, update: JobUpdate, by: Requester): Promise<Job> {
  const row = update.lease
    ? await leasedJob(transaction, id, update.lease)
    : await jobToChange(transaction, id, ["prepared", "queued", "finished", "failed", "cancelled"], by);
  await writeMetadata(transaction, "job", [[row.rowId, update.metadata ?? {}]]);
  const progress = sql`progress = coalesce(${update.progress ? JSON.stringify(update.progress) : null}, progress)`;
  return change(transaction, row, update.lease ? sql`${progress}, due_at = ${Date.now() + update.leaseMs}` : progress);
}

export interface JobEnding {
  error?: Failure;
  /** `retry` if the error may pass; `release` if the worker is stopping, which costs the job no attempt. */
  next?: "retry" | "release";
  progress?: JobProgress;
  metadata?: Metadata;
  /** Of a job whose writes do not report to it themselves. */
  report?: JobReport;
}

export async function endJob(
  transaction: Transaction,
  row: JobRow,
  ending: JobEnding,
  policy: QueuePolicy,
): Promise<Job> {
  const { error, next } = ending;
  const { attempts, queue, owner, packages } = row.job;
  if (next === "release")
    return change(transaction, row, sql`${becomes("queued", Date.now())}, attempts = attempts - 1`);
  if (error && next === "retry" && attempts < policy.maxAttempts) {
    return change(transaction, row, becomes("queued", Date.now() + policy.retryDelayMs * 2 ** (attempts - 1), error));
  }
  for (const followUp of queue === defaultQueue && packages.length > 0 ? policy.followUps : []) {
    const child = await cloneJob(transaction, row, { name: owner, curated: row.curated }, followUp);
    await change(transaction, child, becomes("queued", Date.now()));
  }
  await writeMetadata(transaction, "job", [[row.rowId, ending.metadata ?? {}]]);
  const progress = sql`progress = coalesce(${ending.progress ? JSON.stringify(ending.progress) : null}, progress)`;
  return change(transaction, row, sql`${becomes(error ? "failed" : "finished", null, error)}, ${progress}`);
}
