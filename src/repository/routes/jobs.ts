import { z } from "@hono/zod-openapi";
import { type ErrorCode, statusOfCode } from "../../domain/index.ts";
import { declareRoutes } from "./declare.ts";
import * as schema from "./schemas.ts";

const { job, orAbsent } = schema;

const options = schema.packageOptions.extend({ parentId: orAbsent(z.string()), queue: z.string().optional() });
const filters = schema.paging.extend({ state: schema.jobState.optional(), parentId: z.string().optional() });
const assigned = z.object({ sourceId: z.int(), uploadUrl: z.string().nullable() });
// A harvester may send back the source that it has read.
const onlyRead = Object.keys(schema.assignedSource.shape).filter((name) => !(name in schema.sourceInput.shape));
const echoed = Object.fromEntries(onlyRead.map((name) => [name, z.unknown().optional()])) as Record<never, never>;
const content = orAbsent(schema.digests);
const leaseSeconds = z.number().optional();
const update = z.strictObject({
  lease: z.string().optional(),
  leaseSeconds,
  progress: schema.jobProgress.optional(),
  metadata: schema.metadata.optional(),
});
const claimed = z.object({ job, lease: z.string(), sources: z.array(schema.assignedSource) });
const finding = { tags: z.array(z.string()).max(100).optional(), metadata: schema.metadata.optional() };
const message = z.string().max(10_000);
const result = z.strictObject({
  jobId: z.string(),
  lease: z.string(),
  files: z
    .array(z.strictObject({ hash: z.string(), ...finding }))
    .max(10_000)
    .optional(),
  packages: z
    .array(z.strictObject({ name: z.string(), ...finding }))
    .max(10_000)
    .optional(),
  metadata: schema.metadata.optional(),
  error: z.union([message, z.object({ code: z.enum(Object.keys(statusOfCode) as ErrorCode[]), message })]).optional(),
  retry: z.boolean().optional(),
});

export const jobRoutes = declareRoutes({
  "GET /v1/sources": {
    role: "read",
    summary: "The source with this URI",
    query: z.object({ uri: z.string() }),
    gives: schema.source,
  },
  "POST /v1/jobs": { role: "submit", summary: "Prepare a job", slow: true, status: 201, body: options, gives: job },
  "GET /v1/jobs": { role: "read", summary: "Jobs, newest first", query: filters, gives: schema.pageOf(job) },
  "GET /v1/jobs/{id}": { role: "read", summary: "A job", gives: job },
  "POST /v1/jobs/states": {
    role: "read",
    summary: "The states of many jobs; null for no such job",
    slow: true,
    body: z.strictObject({ ids: z.array(z.string()).max(10_000) }),
    gives: z.object({ states: z.array(schema.jobState.nullable()) }),
  },
  "POST /v1/jobs/{id}/sources": {
    role: "submit",
    summary: "Assign a source; the upload URL is null when its bytes are stored",
    slow: true,
    body: schema.sourceInput.extend({ ...echoed, content }).strict(),
    gives: assigned,
  },
  "GET /v1/jobs/{id}/sources": {
    role: "read",
    summary: "A job's sources",
    gives: schema.pageOf(schema.assignedSource),
  },
  "POST /v1/jobs/{id}/sources/{sourceId}/content": {
    role: "submit",
    summary: "Give a source stored content, or get a URL to upload to",
    slow: true,
    body: z.strictObject({ content, existing: z.boolean().optional() }),
    gives: assigned,
  },
  "POST /v1/jobs/{id}/start": { role: "submit", summary: "Start a prepared job", slow: true, gives: job },
  "POST /v1/jobs/{id}/retry": {
    role: "submit",
    summary: "Queue a failed or cancelled job again",
    slow: true,
    gives: job,
  },
  "POST /v1/jobs/{id}/clone": { role: "submit", summary: "Start a copy of a job", slow: true, gives: job },
  "POST /v1/jobs/{id}/cancel": {
    role: "submit",
    summary: "Cancel a job",
    slow: true,
    body: z.strictObject({ onlyPrepared: z.boolean().optional() }),
    gives: job,
  },
  "PATCH /v1/jobs/{id}": {
    role: "submit",
    summary: "Set a job's progress or metadata, and renew its lease",
    slow: true,
    body: update,
    gives: job,
  },
  "POST /v1/jobs/claim": {
    role: "curate",
    summary: "Lease the next job of a queue; 204 if there is none",
    slow: true,
    body: z.strictObject({ queue: z.string().optional(), leaseSeconds }),
    gives: claimed,
  },
  "POST /v1/jobs/results": {
    role: "curate",
    summary: "Store workers' results and end their jobs",
    slow: true,
    body: z.strictObject({ results: z.array(result).max(1000) }),
    gives: z.object({ jobs: z.array(job) }),
  },
});
