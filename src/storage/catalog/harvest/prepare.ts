import { sql } from "drizzle-orm/sql/sql";
import {
  algorithms,
  type Digests,
  disagree,
  type Fingerprint,
  type JobState,
  KnownGoodError,
  type Metadata,
} from "../../../domain/index.ts";
import { columnsOf } from "../columns.ts";
import { insertRow } from "../insert.ts";
import { writeMetadata } from "../metadata.ts";
import { select } from "../select.ts";
import type { Transaction } from "../write/transaction.ts";
import { type AssignedSource, assignedSources, type Job, type JobRow, jobNamed } from "./jobs.ts";
import {
  outdatedMark,
  recordStored,
  type SourceInput,
  setSourceContent,
  sourceAt,
  storedContents,
  upsertSource,
} from "./sources.ts";

const jobSources = columnsOf("jobSources");

/** Who acts on a job. One who may not vouch for files may touch only their own. */
export interface Requester {
  name: string;
  curated: boolean;
}

export interface NewJob {
  parentId?: string;
  queue: string;
  options: object;
  metadata?: Metadata;
  expiresInMs: number;
}

export const maxSourcesPerJob = 10_000;

export async function prepareJob(transaction: Transaction, job: NewJob, by: Requester): Promise<Job> {
  const { now } = transaction;
  if (job.parentId !== undefined) await jobNamed(transaction, job.parentId);
  const id = await transaction.takeIds("job", 1);
  const uuid = crypto.randomUUID();
  await insertRow(transaction, "jobs", {
    id,
    uuid,
    parentUuid: job.parentId,
    queue: job.queue,
    state: "prepared",
    owner: by.name,
    curated: Number(by.curated),
    options: JSON.stringify(job.options),
    attempts: 0,
    dueAt: Date.now() + job.expiresInMs,
    createdAt: now,
    updatedAt: now,
  });
  await writeMetadata(transaction, "job", [[id, job.metadata ?? {}]]);
  transaction.logRange("jobs", id);
  return (await jobNamed(transaction, uuid)).job;
}

/** The job, if it is in one of these states and the requester may act on it. */
export async function jobToChange(
  transaction: Transaction,
  id: string,
  states: readonly JobState[],
  by?: Requester,
): Promise<JobRow> {
  const row = await jobNamed(transaction, id);
  if (by && !by.curated && (row.curated || row.job.owner !== by.name)) {
    throw new KnownGoodError("FORBIDDEN", `the job ${id} belongs to another caller`);
  }
  if (!states.includes(row.job.state)) {
    throw new KnownGoodError(
      "CONFLICT",
      `the job ${id} is ${row.job.state}; this needs it to be ${states.join(" or ")}`,
    );
  }
  transaction.logRange("jobs", row.rowId);
  return row;
}

export interface Assignment {
  /** A source to create or update, or the id of one that the job has already. */
  source: SourceInput | number;
  content?: Digests;
  /** Fail with NO_CONTENT if those bytes are not stored. */
  mustExist?: boolean;
  /** Whatever the catalog says is stored: the store may have lost it, or the caller have something newer. */
  awaitUpload?: boolean;
  /** A job that is being worked on is not abandoned. */
  expiresInMs: number;
}

export async function assignSource(
  transaction: Transaction,
  jobId: string,
  { source, content, mustExist, awaitUpload, expiresInMs }: Assignment,
  by: Requester,
): Promise<AssignedSource> {
  const { rowId, job } = await jobToChange(transaction, jobId, ["prepared"], by);
  const before = typeof source === "number" ? undefined : await sourceAt(transaction, source.uri);
  const sourceId = typeof source === "number" ? source : await upsertSource(transaction, source);
  const changed = typeof source !== "number" && before?.content && hasNewValidators(source, before);
  if (changed) await writeMetadata(transaction, "source", [[sourceId, { [outdatedMark]: true }]]);
  const [assigned] = await assignedSources(transaction, rowId, sourceId);
  if (!assigned) {
    if (typeof source === "number") throw new KnownGoodError("NOT_FOUND", `the job ${jobId} has no source ${source}`);
    if (job.sourceCount >= maxSourcesPerJob) {
      throw new KnownGoodError("LIMIT_EXCEEDED", `a job takes at most ${maxSourcesPerJob} sources`);
    }
    await insertRow(transaction, "jobSources", { jobId: rowId, sourceId, curated: 0 });
    const isCurrent = !changed && !before?.metadata[outdatedMark];
    if (!content && isCurrent && !awaitUpload) await takeKeptContent(transaction, rowId, sourceId);
  }
  if (content || (assigned && (awaitUpload || changed))) {
    const fileId = awaitUpload || !content ? undefined : await storedIdOf(transaction, content);
    if (fileId === undefined && mustExist) {
      throw new KnownGoodError(
        "NO_CONTENT",
        `the bytes of ${content?.sha256 ?? content?.sha1} are not stored; upload them`,
      );
    }
    await transaction.run(sql`
      update job_sources set announced = ${content ? JSON.stringify(content) : null}, file_id = null
      where job_id = ${rowId} and source_id = ${sourceId}`);
    if (fileId !== undefined) await attach(transaction, rowId, sourceId, { fileId, curated: by.curated });
  }
  await transaction.run(sql`
    update jobs set due_at = ${Date.now() + expiresInMs}, updated_at = ${transaction.now} where id = ${rowId}`);
  return (await assignedSources(transaction, rowId, sourceId))[0] as AssignedSource;
}

function hasNewValidators(source: SourceInput, before: SourceInput): boolean {
  return (["contentTag", "lastModified"] as const).some(
    (validator) => source[validator] !== undefined && source[validator] !== before[validator],
  );
}

/** Gives a job's source the content that the source kept from an earlier job, if its bytes are stored. */
export async function takeKeptContent(transaction: Transaction, jobRowId: number, sourceId: number): Promise<boolean> {
  const changed = await transaction.run(sql`
    update job_sources set file_id = s.file_id, curated = s.curated from sources s join files f on f.id = s.file_id
    where job_sources.job_id = ${jobRowId} and job_sources.source_id = ${sourceId} and s.id = ${sourceId} and f.stored = 1`);
  return changed > 0;
}

/** Gives uploaded bytes to their source, and to the job's other sources that announced the same. */
export async function acceptUpload(
  transaction: Transaction,
  jobId: string,
  sourceId: number,
  content: Fingerprint,
): Promise<void> {
  const { rowId, curated } = await jobToChange(transaction, jobId, ["prepared"]);
  const [source] = await assignedSources(transaction, rowId, sourceId);
  if (source?.content && disagree(source.content, content)) {
    throw new KnownGoodError("DIGEST_MISMATCH", "the source has got other content meanwhile");
  }
  const waiting = await select(
    transaction,
    { id: jobSources.sourceId, announced: jobSources.announced },
    sql`from job_sources where job_id = ${rowId} and (source_id = ${sourceId}
      or ${transaction.dialect.contains(sql`announced`, content.sha256)} or ${transaction.dialect.contains(sql`announced`, content.sha1)})`,
  );
  const fileId = await recordStored(transaction, content);
  for (const { id, announced } of waiting) {
    if (!announced || !disagree(JSON.parse(announced), content))
      await attach(transaction, rowId, id, { fileId, curated });
    else if (id === sourceId) throw new KnownGoodError("DIGEST_MISMATCH", "the source now announces other content");
  }
}

export async function attach(
  transaction: Transaction,
  jobRowId: number,
  sourceId: number,
  content: { fileId: number; curated: boolean },
): Promise<void> {
  await transaction.run(sql`
    update job_sources set announced = null, file_id = ${content.fileId}, curated = ${Number(content.curated)}
    where job_id = ${jobRowId} and source_id = ${sourceId}`);
  await setSourceContent(transaction, sourceId, content);
}

export async function storedIdOf(transaction: Transaction, digests: Digests): Promise<number | undefined> {
  const [found] = await storedContents(transaction, algorithms.flatMap((name) => digests[name] ?? []).slice(0, 1));
  return found && !disagree(found, digests) ? found.id : undefined;
}
