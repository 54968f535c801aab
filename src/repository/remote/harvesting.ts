import { type ByteStream, type Digests, parseMetadata, streamOf } from "../../domain/index.ts";
import type { Assigned, SourceDescription } from "../../features/jobs/index.ts";
import { type Harvesting, unlessMissing } from "../index.ts";
import type { Transport } from "./transport.ts";

/** Dates and bytes in metadata need their wrapping before they become JSON. */
export function forWire<Holder extends { metadata?: Record<string, unknown> | null }>(holder: Holder): Holder {
  return { ...holder, metadata: holder.metadata && parseMetadata(holder.metadata) };
}

/** JSON would turn an invalid date into null, which the server takes for no date. */
function timeForWire(time: SourceDescription["lastModified"]): string | undefined {
  return time === undefined || time === null ? undefined : (new Date(time).toJSON() ?? String(time));
}

export function remoteHarvesting(server: Transport): Harvesting {
  const slow = true;
  const assign = async (id: string, source: SourceDescription, content?: Digests): Promise<Assigned> => {
    const json = { ...forWire(source), lastModified: timeForWire(source.lastModified), content };
    return server.json("POST /v1/jobs/{id}/sources", { params: { id }, json, slow });
  };
  const giveContent = (id: string, sourceId: number, content?: Digests, existing?: true): Promise<Assigned> =>
    server.json("POST /v1/jobs/{id}/sources/{sourceId}/content", {
      params: { id, sourceId },
      json: { content, existing },
      slow,
    });
  return {
    getSourceForURL: (uri) => unlessMissing(server.json("GET /v1/sources", { query: { uri } })),
    prepareJob: async (options = {}) => server.json("POST /v1/jobs", { json: forWire(options), slow }),
    assignProcessSource: async (id, source) => (await assign(id, source)).sourceId,
    assignExistingContentToProcessSource: async (id, sourceId, content) =>
      void (await giveContent(id, sourceId, content, true)),
    assignContentToProcessSource: async (id, sourceId, content) =>
      (await giveContent(id, sourceId, content)).uploadUrl as string,
    assignProcessSourceWithContent: assign,
    // Any node honours any upload URL, so it goes to the server that this client is known to reach.
    upload: (url, body) =>
      server.json("PUT /v1/uploads/{token}", {
        params: { token: url.slice(url.lastIndexOf("/") + 1) },
        body: body instanceof Uint8Array || body instanceof Blob ? body : streamOf(copies(body)),
        slow,
      }),
    getAssignedSources: async (id) => (await server.json("GET /v1/jobs/{id}/sources", { params: { id } })).items,
    startJob: (id) => server.json("POST /v1/jobs/{id}/start", { params: { id }, slow }),
    retryJob: (id) => server.json("POST /v1/jobs/{id}/retry", { params: { id }, slow }),
    cloneAndStartJob: (id) => server.json("POST /v1/jobs/{id}/clone", { params: { id }, slow }),
    cancelPreparedJob: (id) =>
      server.json("POST /v1/jobs/{id}/cancel", { params: { id }, json: { onlyPrepared: true }, slow }),
    cancelJob: (id) => server.json("POST /v1/jobs/{id}/cancel", { params: { id }, json: {}, slow }),
    getJob: (id) => unlessMissing(server.json("GET /v1/jobs/{id}", { params: { id } })),
    getJobStates: async (ids) => (await server.json("POST /v1/jobs/states", { json: { ids }, slow })).states,
    listJobs: (query) => server.json("GET /v1/jobs", { query }),
    claimJob: (json = {}) => server.json("POST /v1/jobs/claim", { json, slow }),
    updateJob: async (id, update) =>
      server.json("PATCH /v1/jobs/{id}", { params: { id }, json: forWire(update), slow }),
    async storeProcessingResultsAndFinalizeJobs(given) {
      const results = given.map(({ files, packages, ...result }) => ({
        ...forWire(result),
        files: files?.map(forWire),
        packages: packages?.map(forWire),
      }));
      return (await server.json("POST /v1/jobs/results", { json: { results }, slow })).jobs;
    },
  };
}

async function* copies(body: ByteStream): AsyncGenerator<Uint8Array> {
  for await (const chunk of body) yield new Uint8Array(chunk);
}
