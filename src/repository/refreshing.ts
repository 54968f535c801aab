import { KnownGoodError } from "../domain/index.ts";
import type { Work } from "../features/jobs/index.ts";
import type { Upstream } from "../features/upstreams/index.ts";
import { refreshQueue } from "../storage/catalog/index.ts";
import { operationsOn } from "./local.ts";
import type { Services } from "./services.ts";

const mostProblems = 50;

/** The jobs that refresh the upstreams which have an `every`. */
export function refreshWork(services: Services): Work {
  const { catalog, config, downloads } = services;
  return {
    queue: refreshQueue,
    pollMs: 1000,
    async fill() {
      if (await catalog.hasDueUpstreams()) await catalog.queueRefreshes();
    },
    async process({ job }, { signal, progress, steps }) {
      const name = job.options.upstream as string;
      const upstream = ((await catalog.listUpstreams()) as Upstream[]).find((one) => one.name === name);
      if (!upstream) throw new KnownGoodError("NOT_FOUND", `the upstream ${name} has been removed`);
      const allowedHosts = upstream.options.guarded ? config.fetch.allowedHosts : undefined;
      const guarded = { ...services, downloads: { ...downloads, allowedHosts } };
      const { upstreams } = operationsOn(guarded, { name: job.owner, curated: true }, "");
      const onPackage = (): void => void Object.assign(steps, { done: steps.done + 1, total: steps.done + 1 });
      const { failures, verdictChanges, notes } = await upstreams.refresh(name, { signal, progress, onPackage });
      const problems = failures.slice(0, mostProblems).map(({ error }) => error.message.slice(0, 1000));
      return {
        error: failures[0]?.error,
        metadata: problems.length > 0 ? { problems } : undefined,
        report: { verdictChanges, notes },
      };
    },
  };
}
