import type { Facade } from "../../repository/facade/index.ts";

type Sample = [labels: Record<string, string>, value: number];

function family(name: string, type: "counter" | "gauge", help: string, samples: number | Sample[]): string {
  const lines = (typeof samples === "number" ? [[{}, samples] as Sample] : samples).map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}=${JSON.stringify(text)}`);
    return `${name}${pairs.length > 0 ? `{${pairs}}` : ""} ${value}\n`;
  });
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join("")}`;
}

const by = (label: string, values: Record<string, number>): Sample[] =>
  Object.entries(values).map(([key, value]) => [{ [label]: key }, value]);

/** Prometheus's text format. It works during an outage of the catalog, which is when it is wanted most. */
export async function metricsText(facade: Facade, served: ReadonlyMap<string, number>): Promise<string> {
  const { ready, digestIndex, tagIndex, replica } = facade.readiness();
  const openJobs = await facade.activity.countOpenJobs().catch(() => undefined);
  const upstreams = await facade.activity.upstreams().catch(() => []);
  const webhooks = await facade.activity.webhookStates().catch(() => []);
  const requests = [...served].map(([key, count]): Sample => {
    const [method = "", route = "", status = ""] = key.split(" ");
    return [{ method, route, status }, count];
  });
  const byRegion = (field: "hits" | "misses" | "bytes"): Sample[] =>
    facade.cacheStats()?.map((stats) => [{ region: stats.region }, stats[field]]) ?? [];
  const current = { digests: Number(digestIndex?.state === "ready"), tags: Number(tagIndex?.state === "ready") };
  return [
    family("knowngood_ready", "gauge", "Whether /readyz answers 200.", Number(ready)),
    family(
      "knowngood_catalog_up",
      "gauge",
      "Whether the catalog answered this scrape.",
      Number(openJobs !== undefined),
    ),
    family(
      "knowngood_verdicts_total",
      "counter",
      "Hashes answered by the verdict routes.",
      by("source", facade.verdicts.answered),
    ),
    family("knowngood_http_requests_total", "counter", "Requests to routes other than /v1/verdicts.", requests),
    family("knowngood_index_current", "gauge", "Whether an index is answering.", by("index", current)),
    family("knowngood_digest_index_files", "gauge", "Files in the digest index.", digestIndex?.files ?? 0),
    family("knowngood_digest_index_bytes", "gauge", "Memory of the digest index.", digestIndex?.bytes ?? 0),
    family("knowngood_tag_index_progress_ratio", "gauge", "How far the tag index is built.", tagIndex?.progress ?? 0),
    family(
      "knowngood_tag_index_documents",
      "gauge",
      "Documents in the tag index.",
      by("kind", { tag_set: tagIndex?.tagSets ?? 0, package: tagIndex?.packages ?? 0 }),
    ),
    family("knowngood_cache_hits_total", "counter", "Reads that the cache answered.", byRegion("hits")),
    family("knowngood_cache_misses_total", "counter", "Reads that went on to the catalog.", byRegion("misses")),
    family("knowngood_cache_bytes", "gauge", "Memory of the cache.", byRegion("bytes")),
    family(
      "knowngood_replica_stale_seconds",
      "gauge",
      "The age of the replica's last sync.",
      replica?.staleSeconds ?? [],
    ),
    family("knowngood_jobs", "gauge", "Jobs that have not ended.", by("state", openJobs ?? {})),
    family(
      "knowngood_upstream_failing",
      "gauge",
      "Whether an upstream's last refresh failed.",
      upstreams.map(({ name, state }) => [{ upstream: name }, Number(state.failure !== undefined)]),
    ),
    family(
      "knowngood_upstream_refreshed_timestamp_seconds",
      "gauge",
      "When an upstream was last refreshed in full.",
      upstreams.map(({ name, state }) => [{ upstream: name }, Date.parse(state.refreshedAt ?? "") / 1000 || 0]),
    ),
    family(
      "knowngood_webhook_waiting_events",
      "gauge",
      "Changes of verdict that a receiver has yet to take.",
      webhooks.map(({ host, id, waiting }) => [{ host, id }, waiting]),
    ),
    family("process_resident_memory_bytes", "gauge", "Resident memory.", process.memoryUsage.rss()),
  ].join("");
}
