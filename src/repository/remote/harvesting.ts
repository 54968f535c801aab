import { type ByteStream, type JobState, type Page, parseMetadata, streamOf } from "../../domain/index.ts";
import type { Assigned, SourceDescription } from "../../features/jobs/index.ts";
import type { AssignedSource, Job } from "../../storage/catalog/index.ts";
import { type Harvesting, unlessMissing } from "../index.ts";
import { at, type Transport } from "./transport.ts";

/** Dates and bytes in metadata need their wrapping before they become JSON. */
export function forWire<Holder extends { metadata?: Record<string, unknown> | null }>(holder: Holder): Holder {
  return { ...holder, metadata: holder.metadata && parseMetadata(holder.metadata) };
}

/** JSON would turn an invalid date into null, which the server takes for no date. */
function timeForWire(time: SourceDescription["lastModified"]): string | undefined {
  return time === undefined || time === null ? undefined : (new Date(time).toJSON() ?? String(time));
}

export function remoteHarvesting(server: Transport): Harvesting {
  const post = <Result>(path: string, json: object = {}): Promise<Result> =>
    server.json("POST", path, { json, slow: true });
  const assign = async (id: string, source: SourceDescription, content?: object): Promise<Assigned> =>
    post(at`/v1/jobs/${id}/sources`, { ...forWire(source), lastModified: timeForWire(source.lastModified), content });
  const giveContent = (id: string, sourceId: number, json: object): Promise<Assigned> =>
    post(at`/v1/jobs/${id}/sources/${sourceId}/content`, json);
  return {
    getSourceForURL: (uri) => unlessMissing(server.json("GET", "/v1/sources", { query: { uri } })),
    prepareJob: async (options = {}) => post("/v1/jobs", forWire(options)),
    assignProcessSource: async (id, source) => (await assign(id, source)).sourceId,
    assignExistingContentToProcessSource: async (id, sourceId, content) =>
      void (await giveContent(id, sourceId, { content, existing: true })),
    assignContentToProcessSource: async (id, sourceId, content) =>
      (await giveContent(id, sourceId, { content })).uploadUrl as string,
    assignProcessSourceWithContent: assign,
    // Any node honours any upload URL, so it goes to the server that this client is known to reach.
    upload: (url, body) =>
      server.json("PUT", `/v1/uploads/${url.slice(url.lastIndexOf("/") + 1)}`, {
        body: body instanceof Uint8Array || body instanceof Blob ? body : streamOf(copies(body)),
        slow: true,
      }),
    getAssignedSources: async (id) =>
      (await server.json<Page<AssignedSource>>("GET", at`/v1/jobs/${id}/sources`)).items,
    startJob: (id) => post(at`/v1/jobs/${id}/start`),
    retryJob: (id) => post(at`/v1/jobs/${id}/retry`),
    cloneAndStartJob: (id) => post(at`/v1/jobs/${id}/clone`),
    cancelPreparedJob: (id) => post(at`/v1/jobs/${id}/cancel`, { onlyPrepared: true }),
    cancelJob: (id) => post(at`/v1/jobs/${id}/cancel`),
    getJob: (id) => unlessMissing(server.json("GET", at`/v1/jobs/${id}`)),
    getJobStates: async (ids) => (await post<{ states: (JobState | null)[] }>("/v1/jobs/states", { ids })).states,
    listJobs: (query) => server.json("GET", "/v1/jobs", { query }),
    claimJob: (options) => post("/v1/jobs/claim", options),
    updateJob: async (id, update) => server.json("PATCH", at`/v1/jobs/${id}`, { json: forWire(update), slow: true }),
    async storeProcessingResultsAndFinalizeJobs(given) {
      const results = given.map(({ files, packages, ...result }) => ({
        ...forWire(result),
        files: files?.map(forWire),
        packages: packages?.map(forWire),
      }));
      return (await post<{ jobs: Job[] }>("/v1/jobs/results", { results })).jobs;
    },
  };
}

async function* copies(body: ByteStream): AsyncGenerator<Uint8Array> {
  for await (const chunk of body) yield new Uint8Array(chunk);
}
