import { KnownGoodError, quoted } from "../../../domain/index.ts";
import { jobRoutes as routes } from "../../../repository/routes/jobs.ts";
import type { Api } from "../api.ts";
import type { OperationsFor } from "../caller.ts";

export function serveJobs(api: Api, as: OperationsFor): void {
  api.route(routes["GET /v1/sources"], async (call) => {
    const source = await as(call).getSourceForURL(call.query.uri);
    if (!source) throw new KnownGoodError("NOT_FOUND", "there is no source with this URI");
    return source;
  });

  api.route(routes["POST /v1/jobs"], (call) => as(call).prepareJob(call.body));
  api.route(routes["GET /v1/jobs"], (call) => as(call).listJobs(call.query));
  api.route(routes["GET /v1/jobs/{id}"], (call) => as(call).getJob(call.param("id")));
  api.route(routes["POST /v1/jobs/states"], async (call) => ({ states: await as(call).getJobStates(call.body.ids) }));

  api.route(routes["POST /v1/jobs/{id}/sources"], (call) =>
    as(call).assignProcessSourceWithContent(call.param("id"), call.body, call.body.content),
  );
  api.route(routes["GET /v1/jobs/{id}/sources"], async (call) => ({
    items: await as(call).getAssignedSources(call.param("id")),
    next: null,
  }));
  api.route(routes["POST /v1/jobs/{id}/sources/{sourceId}/content"], async (call) => {
    const id = call.param("id");
    const sourceId = Number(call.param("sourceId"));
    const { body } = call;
    if (!Number.isSafeInteger(sourceId))
      throw new KnownGoodError("NOT_FOUND", `there is no source ${quoted(call.param("sourceId"))}`);
    if (!body.existing)
      return { sourceId, uploadUrl: await as(call).assignContentToProcessSource(id, sourceId, body.content) };
    await as(call).assignExistingContentToProcessSource(id, sourceId, body.content ?? {});
    return { sourceId, uploadUrl: null };
  });

  api.route(routes["POST /v1/jobs/{id}/start"], (call) => as(call).startJob(call.param("id")));
  api.route(routes["POST /v1/jobs/{id}/retry"], (call) => as(call).retryJob(call.param("id")));
  api.route(routes["POST /v1/jobs/{id}/clone"], (call) => as(call).cloneAndStartJob(call.param("id")));
  api.route(routes["POST /v1/jobs/{id}/cancel"], (call) =>
    as(call)[call.body.onlyPrepared ? "cancelPreparedJob" : "cancelJob"](call.param("id")),
  );

  api.route(routes["PATCH /v1/jobs/{id}"], (call) => as(call).updateJob(call.param("id"), call.body));
  api.route(
    routes["POST /v1/jobs/claim"],
    async (call) => (await as(call).claimJob(call.body)) ?? new Response(null, { status: 204 }),
  );
  api.route(routes["POST /v1/jobs/results"], async (call) => ({
    jobs: await as(call).storeProcessingResultsAndFinalizeJobs(call.body.results),
  }));
}
