import { z } from "@hono/zod-openapi";
import { type ErrorCode, KnownGoodError, quoted, statusOfCode } from "../../../domain/index.ts";
import type { Api, Route } from "../api.ts";
import type { OperationsFor } from "../caller.ts";
import * as schema from "../schemas.ts";

const { job, orAbsent } = schema;

const post = (path: string, role: "read" | "submit" | "curate", summary: string, gives: Route["gives"]) =>
  ({ method: "post", path, role, summary, gives, slow: true }) as const;
const get = (path: string, summary: string, gives: Route["gives"]) =>
  ({ method: "get", path, role: "read", summary, gives }) as const;

export function jobRoutes(api: Api, as: OperationsFor): void {
  api.route(
    { ...get("/v1/sources", "The source with this URI", schema.source), query: z.object({ uri: z.string() }) },
    async (call) => {
      const source = await as(call).getSourceForURL(call.query.uri);
      if (!source) throw new KnownGoodError("NOT_FOUND", "there is no source with this URI");
      return source;
    },
  );

  const options = schema.packageOptions.extend({ parentId: orAbsent(z.string()), queue: z.string().optional() });
  api.route({ ...post("/v1/jobs", "submit", "Prepare a job", job), body: options, status: 201 }, (call) =>
    as(call).prepareJob(call.body),
  );
  const filters = schema.paging.extend({ state: schema.jobState.optional(), parentId: z.string().optional() });
  api.route({ ...get("/v1/jobs", "Jobs, newest first", schema.pageOf(job)), query: filters }, (call) =>
    as(call).listJobs(call.query),
  );
  api.route(get("/v1/jobs/{id}", "A job", job), (call) => as(call).getJob(call.param("id")));
  api.route(
    {
      ...post(
        "/v1/jobs/states",
        "read",
        "The states of many jobs; null for no such job",
        z.object({ states: z.array(schema.jobState.nullable()) }),
      ),
      body: z.strictObject({ ids: z.array(z.string()).max(10_000) }),
    },
    async (call) => ({ states: await as(call).getJobStates(call.body.ids) }),
  );

  const assigned = z.object({ sourceId: z.int(), uploadUrl: z.string().nullable() });
  // A harvester may send back the source that it has read.
  const onlyRead = Object.keys(schema.assignedSource.shape).filter((name) => !(name in schema.sourceInput.shape));
  const echoed = Object.fromEntries(onlyRead.map((name) => [name, z.unknown().optional()])) as Record<never, never>;
  const content = orAbsent(schema.digests);
  api.route(
    {
      ...post(
        "/v1/jobs/{id}/sources",
        "submit",
        "Assign a source; the upload URL is null when its bytes are stored",
        assigned,
      ),
      body: schema.sourceInput.extend({ ...echoed, content }).strict(),
    },
    (call) => as(call).assignProcessSourceWithContent(call.param("id"), call.body, call.body.content),
  );
  api.route(get("/v1/jobs/{id}/sources", "A job's sources", schema.pageOf(schema.assignedSource)), async (call) => ({
    items: await as(call).getAssignedSources(call.param("id")),
    next: null,
  }));
  api.route(
    {
      ...post(
        "/v1/jobs/{id}/sources/{sourceId}/content",
        "submit",
        "Give a source stored content, or get a URL to upload to",
        assigned,
      ),
      body: z.strictObject({ content, existing: z.boolean().optional() }),
    },
    async (call) => {
      const id = call.param("id");
      const sourceId = Number(call.param("sourceId"));
      const { body } = call;
      if (!Number.isSafeInteger(sourceId))
        throw new KnownGoodError("NOT_FOUND", `there is no source ${quoted(call.param("sourceId"))}`);
      if (!body.existing)
        return { sourceId, uploadUrl: await as(call).assignContentToProcessSource(id, sourceId, body.content) };
      await as(call).assignExistingContentToProcessSource(id, sourceId, body.content ?? {});
      return { sourceId, uploadUrl: null };
    },
  );

  const actions = [
    ["start", "Start a prepared job", "startJob"],
    ["retry", "Queue a failed or cancelled job again", "retryJob"],
    ["clone", "Start a copy of a job", "cloneAndStartJob"],
  ] as const;
  for (const [action, summary, operation] of actions) {
    api.route(post(`/v1/jobs/{id}/${action}`, "submit", summary, job), (call) => as(call)[operation](call.param("id")));
  }
  api.route(
    {
      ...post("/v1/jobs/{id}/cancel", "submit", "Cancel a job", job),
      body: z.strictObject({ onlyPrepared: z.boolean().optional() }),
    },
    (call) => as(call)[call.body.onlyPrepared ? "cancelPreparedJob" : "cancelJob"](call.param("id")),
  );

  const leaseSeconds = z.number().optional();
  const update = z.strictObject({
    lease: z.string().optional(),
    leaseSeconds,
    progress: schema.jobProgress.optional(),
    metadata: schema.metadata.optional(),
  });
  api.route(
    {
      ...post("/v1/jobs/{id}", "submit", "Set a job's progress or metadata, and renew its lease", job),
      method: "patch",
      body: update,
    },
    (call) => as(call).updateJob(call.param("id"), call.body),
  );
  const claimed = z.object({ job, lease: z.string(), sources: z.array(schema.assignedSource) });
  api.route(
    {
      ...post("/v1/jobs/claim", "curate", "Lease the next job of a queue; 204 if there is none", claimed),
      body: z.strictObject({ queue: z.string().optional(), leaseSeconds }),
    },
    async (call) => (await as(call).claimJob(call.body)) ?? new Response(null, { status: 204 }),
  );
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
  api.route(
    {
      ...post(
        "/v1/jobs/results",
        "curate",
        "Store workers' results and end their jobs",
        z.object({ jobs: z.array(job) }),
      ),
      body: z.strictObject({ results: z.array(result).max(1000) }),
    },
    async (call) => ({ jobs: await as(call).storeProcessingResultsAndFinalizeJobs(call.body.results) }),
  );
}
