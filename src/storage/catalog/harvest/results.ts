import { sql } from "drizzle-orm/sql/sql";
import {
  type Digest,
  type Fingerprint,
  KnownGoodError,
  type Metadata,
  misleadingTagNotes,
  nameKey,
  quoted,
  sumOfChanges,
} from "../../../domain/index.ts";
import { o } from "../aliases.ts";
import { writeMetadata } from "../metadata.ts";
import { presentName } from "../read/origins.ts";
import { selectOne } from "../select.ts";
import { ensureRecord } from "../write/new-files.ts";
import type { Published } from "../write/publish.ts";
import { AffectedFiles } from "../write/retag.ts";
import { type Tagged, tagFile } from "../write/tag-file.ts";
import { tagPackage } from "../write/tag-package.ts";
import type { Transaction } from "../write/transaction.ts";
import type { Job, JobReport, JobRow } from "./jobs.ts";
import { attach } from "./prepare.ts";
import { endJob, type JobEnding, leasedJob, type QueuePolicy } from "./queue.ts";
import { type SourceInput, setSourceContent, upsertSource } from "./sources.ts";

/** Where a package came from. It is written in the transaction that publishes the package. */
export interface Provenance {
  sources: (SourceInput & {
    content: Fingerprint;
    /** Set if the validators are those of our own download of that content. */
    fetchedAs?: string;
  })[];
  job?: { id: string; lease: string };
}

export async function recordProvenance(
  transaction: Transaction,
  { sources, job }: Provenance,
  { originId, curated, verdictChanges, notes, origin }: Published & { curated: boolean },
): Promise<void> {
  const leased = job && (await leasedJob(transaction, job.id, job.lease));
  if (leased) {
    await addToReport(transaction, leased, { verdictChanges, notes: notes.map((note) => `${origin.name}: ${note}`) });
  }
  const affected = await AffectedFiles.create(transaction);
  for (const { content, fetchedAs, ...input } of sources) {
    const id = await upsertSource(transaction, input);
    const current = { fileId: await ensureRecord(transaction, content, affected), curated };
    // A job's content was set when it was assigned, and the source may have got a newer one since.
    if (!leased) await setSourceContent(transaction, id, current);
    else if (fetchedAs !== undefined) await attach(transaction, leased.rowId, id, current);
    // `fetched_as` tells how the source's package was made, so it cannot outlive that package.
    await transaction.run(
      sql`update sources set package_id = ${originId}, last_processed = ${transaction.now}, fetched_as = null
      where id = ${id} and file_id = ${current.fileId}`,
    );
    if (fetchedAs !== undefined) {
      const lastModified = input.lastModified === undefined ? null : Date.parse(input.lastModified);
      await transaction.run(sql`
        update sources set fetched_as = ${fetchedAs}, last_modified = ${lastModified}, content_tag = ${input.contentTag ?? null}
        where id = ${id}`);
    }
    if (!leased) continue;
    await transaction.run(sql`
      update job_sources set package_name = (select name from origins where id = ${originId})
      where job_id = ${leased.rowId} and source_id = ${id}`);
  }
}

async function addToReport(transaction: Transaction, { rowId, job }: JobRow, more: JobReport): Promise<void> {
  const report: JobReport = {
    verdictChanges: sumOfChanges([...job.verdictChanges, ...more.verdictChanges]),
    notes: [...new Set([...job.notes, ...more.notes])].slice(0, 100),
  };
  await transaction.run(sql`update jobs set report = ${JSON.stringify(report)} where id = ${rowId}`);
  transaction.logRange("jobs", rowId);
}

interface Finding {
  tags: string[];
  metadata: Metadata;
}

export interface JobResult extends JobEnding {
  jobId: string;
  lease: string;
  files?: (Finding & { digest: Digest })[];
  packages?: (Finding & { name: string })[];
}

/** Stores what workers found, with each job as the origin of its tags, and ends the jobs. All or nothing. */
export async function finishJobs(
  transaction: Transaction,
  results: readonly JobResult[],
  policy: QueuePolicy,
): Promise<Job[]> {
  const jobs: Job[] = [];
  for (const result of results) {
    const row = await leasedJob(transaction, result.jobId, result.lease);
    const by = { kind: "job", name: result.jobId } as const;
    const report: JobReport = { verdictChanges: [], notes: [] };
    async function note(subject: "file" | "origin", { ids, verdictChanges }: Tagged, finding: Finding): Promise<void> {
      await writeMetadata(transaction, subject, [[ids[0] as number, finding.metadata]]);
      report.verdictChanges.push(...verdictChanges);
      report.notes.push(...misleadingTagNotes(finding.tags, finding.tags));
      await transaction.dropScratch();
    }
    for (const file of result.files ?? []) {
      await note("file", await tagFile(transaction, file.digest, { add: file.tags, remove: [], by }), file);
    }
    for (const found of result.packages ?? []) {
      if (found.tags.includes("clean")) await refuseIfRefilled(transaction, found.name, row.job);
      await note("origin", await tagPackage(transaction, found.name, { add: found.tags, remove: [], by }), found);
    }
    await addToReport(transaction, row, result.report ?? report);
    jobs.push(await endJob(transaction, row, result, policy));
  }
  return jobs;
}

/** A submitter may replace its own package while a worker still looks at the old one. */
async function refuseIfRefilled(transaction: Transaction, name: string, job: Job): Promise<void> {
  const origin = await selectOne(
    transaction,
    { curated: o.curated, made: o.lastProcessed },
    sql`from origins o where kind = 'package' and name_key = ${nameKey(await presentName(transaction, name))}
    order by parent_id, id ${transaction.dialect.limit(1)}`,
  );
  if (!origin || origin.curated === 1 || origin.made <= Date.parse(job.createdAt)) return;
  throw new KnownGoodError("CONFLICT", `a submitter has replaced ${quoted(name)} since the job ${job.id} was made`);
}
