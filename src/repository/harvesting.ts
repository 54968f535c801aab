import { type ByteStream, hasCode } from "../domain/index.ts";
import type { Requester } from "../storage/catalog/index.ts";
import type { Services } from "./services.ts";
import type { Harvesting } from "./types.ts";

/** `baseUrl` is where the caller reaches this repository, for upload URLs. */
export function harvestingOn(services: Services, by: Requester, baseUrl: string): Harvesting {
  const { catalog, jobs } = services;
  const queued = <Result>(result: Result): Result => {
    services.wakeWorker();
    return result;
  };
  return {
    getSourceForURL: async (uri) => (await jobs()).sourceAt(uri),
    prepareJob: async (options = {}) => (await jobs()).prepare(options, by),
    assignProcessSource: async (id, source) => (await (await jobs()).assign(id, { source, baseUrl }, by)).sourceId,
    async assignExistingContentToProcessSource(id, source, content) {
      await (await jobs()).assign(id, { source, content, mustExist: true, baseUrl }, by);
    },
    async assignContentToProcessSource(id, source, content) {
      return (await (await jobs()).assign(id, { source, content, willUpload: true, baseUrl }, by)).uploadUrl as string;
    },
    assignProcessSourceWithContent: async (id, source, content) =>
      (await jobs()).assign(id, { source, content, baseUrl }, by),
    upload: async (url, body) => (await jobs()).upload(url.slice(url.lastIndexOf("/") + 1), bytesOf(body)),
    getAssignedSources: async (id) => (await jobs()).sourcesOf(id),
    startJob: async (id) => queued(await (await jobs()).start(id, by)),
    retryJob: async (id) => queued(await (await jobs()).retry(id, by)),
    cloneAndStartJob: async (id) => queued(await (await jobs()).cloneAndStart(id, by)),
    cancelPreparedJob: async (id) => (await jobs()).cancel(id, { onlyPrepared: true }, by),
    cancelJob: async (id) => (await jobs()).cancel(id, { onlyPrepared: false }, by),
    getJob: (id) => unlessMissing(catalog.jobNamed(id).then(({ job }) => job)),
    getJobStates: (ids) => catalog.statesOfJobs(ids),
    listJobs: (page = {}) => catalog.listJobs(page),
    claimJob: async (options = {}) => (await jobs()).claim(options),
    updateJob: async (id, update) => (await jobs()).update(id, update, by),
    storeProcessingResultsAndFinalizeJobs: async (results) => (await jobs()).finish(results),
  };
}

export function bytesOf(body: Uint8Array | Blob | ByteStream): ByteStream {
  return body instanceof Uint8Array ? [body] : body instanceof Blob ? body.stream() : body;
}

export function unlessMissing<Value>(found: Promise<Value>): Promise<Value | undefined> {
  return found.catch((error) => {
    if (hasCode(error, "NOT_FOUND")) return undefined;
    throw error;
  });
}
