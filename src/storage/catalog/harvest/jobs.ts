import { type SQL, sql } from "drizzle-orm/sql/sql";
import {
  type Digests,
  type Failure,
  type JobState,
  KnownGoodError,
  type Metadata,
  type Page,
  type PageRequest,
  quoted,
  type VerdictChange,
} from "../../../domain/index.ts";
import { columnsOf } from "../columns.ts";
import type { Database, SqlSession } from "../database.ts";
import { readMetadata } from "../metadata.ts";
import { keyAfter, pageOf, pageSize } from "../read/paging.ts";
import { sessionFor } from "../read/records.ts";
import { rowCount, select, selectValues } from "../select.ts";
import { isoTime, type Source, selectSources } from "./sources.ts";

const j = columnsOf("jobs", "j");
const x = columnsOf("jobSources", "x");

export interface JobProgress {
  done: number;
  total: number;
  bytes?: number;
  message?: string;
}

export interface JobReport {
  /** By its packages and by its workers' tags, all together. */
  verdictChanges: VerdictChange[];
  /** The first hundred. */
  notes: string[];
}

export interface Job extends JobReport {
  id: string;
  state: JobState;
  parentId?: string;
  /** Workers claim jobs by queue. The built-in worker takes `default`. */
  queue: string;
  owner: string;
  options: Record<string, unknown>;
  sourceCount: number;
  /** The first hundred that it made. */
  packages: string[];
  attempts: number;
  progress?: JobProgress;
  /** Why it failed, or why its last attempt did. */
  error?: Failure;
  metadata: Metadata;
  /** When a prepared job expires, a queued one may start, or a running one loses its lease. */
  dueAt?: string;
  createdAt: string;
  updatedAt: string;
}

/** A job with what its callers do not see. */
export interface JobRow {
  job: Job;
  rowId: number;
  curated: boolean;
  lease?: string;
}

const jobFields = {
  rowId: j.id,
  id: j.uuid,
  state: j.state,
  parentId: j.parentUuid,
  queue: j.queue,
  owner: j.owner,
  options: j.options,
  sourceCount: sql<number>`(select count(*) from job_sources x where x.job_id = j.id)`,
  attempts: j.attempts,
  progress: j.progress,
  error: j.error,
  dueAt: j.dueAt,
  createdAt: j.createdAt,
  updatedAt: j.updatedAt,
  curated: j.curated,
  lease: j.lease,
  report: j.report,
};

export async function selectJobs(session: SqlSession, rest: SQL): Promise<JobRow[]> {
  const rows = await select(session, jobFields, sql`from jobs j ${rest}`);
  if (rows.length === 0) return [];
  const ids = rows.map(({ rowId }) => rowId);
  const metadata = await readMetadata(session, "job", ids);
  const made = await select(
    session,
    { jobId: sql<number>`job_id`, name: sql<string>`package_name` },
    sql`from (
      select x.job_id, x.package_name, row_number() over (partition by x.job_id order by x.package_name) as number
      from ${session.dialect.list("int", ids)} q ${session.dialect.thenJoin} job_sources x on x.job_id = q.value
      where x.package_name is not null group by x.job_id, x.package_name) made where number <= 100`,
  );
  const packages = Map.groupBy(made, ({ jobId }) => jobId);
  return rows.map((row, at) => {
    const { rowId, progress, error, report } = row;
    const job: Job = {
      id: row.id,
      state: row.state,
      parentId: row.parentId ?? undefined,
      queue: row.queue,
      owner: row.owner,
      options: JSON.parse(row.options),
      sourceCount: row.sourceCount,
      packages: packages.get(rowId)?.map(({ name }) => name) ?? [],
      attempts: row.attempts,
      ...(report ? JSON.parse(report) : { verdictChanges: [], notes: [] }),
      progress: progress ? JSON.parse(progress) : undefined,
      error: error ? JSON.parse(error) : undefined,
      metadata: metadata[at] ?? {},
      dueAt: isoTime(row.dueAt),
      createdAt: isoTime(row.createdAt) as string,
      updatedAt: isoTime(row.updatedAt) as string,
    };
    return { job, rowId, curated: row.curated === 1, lease: row.lease ?? undefined };
  });
}

export async function jobNamed(session: SqlSession, id: string): Promise<JobRow> {
  const [row] = await selectJobs(session, sql`where j.uuid = ${id}`);
  if (!row) throw new KnownGoodError("NOT_FOUND", `there is no job ${quoted(id)}`);
  return row;
}

/** Null for an id that names no job. */
export async function statesOfJobs(database: Database, ids: readonly string[]): Promise<(JobState | null)[]> {
  const session = sessionFor(database, ids.length);
  const state = sql<JobState | null>`(select state from jobs where uuid = q.value)`;
  return selectValues(session, state, sql`from ${session.dialect.list("text", ids)} q order by q.slot`);
}

/** Newest first. */
export async function listJobs(
  database: Database,
  request: PageRequest & { state?: JobState; parentId?: string },
): Promise<Page<Job>> {
  const size = pageSize(request);
  const [before] = keyAfter(request, Number.MAX_SAFE_INTEGER);
  const rows = await selectJobs(
    database.bulk,
    sql`where j.id < ${before} ${request.state ? sql`and j.state = ${request.state}` : sql``}
      ${request.parentId ? sql`and j.parent_uuid = ${request.parentId}` : sql``}
      order by j.id desc ${database.bulk.dialect.limit(size + 1)}`,
  );
  return pageOf(
    rows,
    size,
    ({ rowId }) => [rowId],
    ({ job }) => job,
  );
}

/** A source as one job has it: `content` is the job's, whatever the source has got since. */
export interface AssignedSource extends Source {
  /** Digests whose bytes are still to be uploaded. */
  announced?: Digests;
  /** Whether the content was named by someone who may vouch for files. */
  curated: boolean;
  /** Whether this job has made its package. */
  processed: boolean;
}

export async function assignedSources(
  session: SqlSession,
  jobRowId: number,
  sourceId?: number,
): Promise<AssignedSource[]> {
  const these = sql`where x.job_id = ${jobRowId} ${sourceId === undefined ? sql`` : sql`and x.source_id = ${sourceId}`} order by x.source_id`;
  const from = sql`job_sources x ${session.dialect.thenJoin} sources s on s.id = x.source_id`;
  const sources = await selectSources(session, from, these, sql`x.file_id`);
  const rows = await select(
    session,
    { sourceId: x.sourceId, announced: x.announced, curated: x.curated, name: x.packageName },
    sql`from job_sources x ${these}`,
  );
  const assignments = new Map(rows.map((row) => [row.sourceId, row]));
  return sources.map((source) => {
    const { announced, curated, name } = assignments.get(source.id) ?? {};
    return {
      ...source,
      package: name ?? undefined,
      announced: announced ? JSON.parse(announced) : undefined,
      curated: curated === 1,
      processed: Boolean(name),
    };
  });
}

/** Whether a worker of this queue has anything to do. It takes no lock. */
export async function hasDueJobs({ quick }: Database, queue: string): Promise<boolean> {
  const rows = await quick.all(sql`
    select id from jobs where state in ('prepared', 'queued', 'running') and due_at <= ${Date.now()}
    and (state = 'prepared' or queue = ${queue}) order by state ${quick.dialect.limit(1)}`);
  return rows.length > 0;
}

export async function countOpenJobs({ quick }: Database): Promise<Record<string, number>> {
  const rows = await select(
    quick,
    { state: j.state, count: rowCount },
    sql`from jobs j where state in ('prepared', 'queued', 'running') group by state`,
  );
  return { prepared: 0, queued: 0, running: 0, ...Object.fromEntries(rows.map(({ state, count }) => [state, count])) };
}
