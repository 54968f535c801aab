import { lazily } from "../../domain/index.ts";
import type { WebhookState } from "../../features/webhooks/index.ts";
import type { Services } from "../../repository/index.ts";
import type { Catalog } from "../../storage/catalog/index.ts";

/** What a server does unasked: jobs, refreshes of upstreams, and webhooks. */
export interface Background {
  start(): Promise<void>;
  /** Starts the worker for jobs alone, if it has not started, and has it look for some. */
  wakeWorker(): Promise<void>;
  webhookStates(): Promise<WebhookState[]>;
  close(): Promise<void>;
}

export function backgroundOf(services: Services, uncached: Catalog): Background {
  const { config, log } = services;
  const workers = config.readonly ? 0 : config.jobs.workers;
  const runners = () => import("../../features/jobs/index.ts");
  const worker = lazily(async () => new (await runners()).JobRunner(await services.jobs(), workers, log));
  const refresher = lazily(async () => {
    const work = (await import("../../repository/refreshing.ts")).refreshWork(services);
    return new (await runners()).JobRunner(await services.jobs(), Math.min(1, workers), log, work);
  });
  const webhooks = lazily(async () => {
    if (config.webhooks.urls.length === 0) return undefined;
    return new (await import("../../features/webhooks/index.ts")).Webhooks(
      uncached,
      config.webhooks,
      config.fetch,
      log,
    );
  });
  return {
    async start() {
      if (!config.readonly) await (await webhooks())?.start();
      await Promise.all([worker(), refresher()]);
    },
    wakeWorker: async () => (await worker()).wake(),
    webhookStates: async () => (await webhooks())?.states() ?? [],
    async close() {
      await Promise.all([worker, refresher, webhooks].map(async (part) => (await part.made())?.close()));
    },
  };
}
