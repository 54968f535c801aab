import { html } from "hono/html";
import { verdicts } from "../../../domain/index.ts";
import type { Facade } from "../../../repository/facade/index.ts";
import { type LookupRate, sampleSeconds, samplesKept } from "../lookup-rate.ts";
import { type Content, type Markup, may, type PageCall, type PageRoute, type View } from "../page-call.ts";
import { empty, heading, section, table } from "../parts/blocks.ts";
import { stepChart, verdictBar } from "../parts/charts.ts";
import { counted, link, number, size, text, time } from "../parts/values.ts";
import { checkView } from "./check.ts";
import { signInView } from "./sign-in.ts";

const dayMs = 86_400_000;

async function overview({ viewer, operations, facade, lookupRate }: PageCall): Promise<View> {
  if (!may(viewer, "read")) return may(viewer, "lookup") ? checkView : signInView(viewer);
  const [stats, growth, nodes] = await Promise.all([operations.stats(), facade.activity.growthByDay(), facade.nodes()]);
  const view = { title: "Overview", section: "/" };
  const supplies = await supplySections(facade);
  if (stats.files === 0) return { ...view, body: html`${firstStep}${supplies}` };
  const figures: [string, Content][] = [
    ["Packages", link("/packages", number(stats.packages))],
    ["Vendors", link("/vendors", number(stats.vendors))],
    ["Hash sets", link("/sets", number(stats.hashSets))],
    ["Stored files", number(stats.storedFiles)],
    ["Stored bytes", size(stats.storedBytes)],
  ];
  const nodeTable = table(nodes, [
    ["Node", ({ id, url }) => text(url ?? id), "main"],
    ["Kind", ({ replica }) => (replica ? "replica" : "direct"), "tight"],
    ["State", ({ alive }) => (alive ? "alive" : html`<strong>silent</strong>`), "tight"],
    ["Lag", ({ lag }) => number(lag), "number labelled"],
    ["Last seen", ({ seenAt }) => time(seenAt), "number"],
  ]);
  const body = html`
    ${heading(`${counted(stats.files, "file")} on record`, { below: html`Paste hashes into the box above, or ${link("/check", "check files and folders")} without uploading them.` })}
    ${verdictBar(
      verdicts.toReversed().map((verdict) => [verdict, stats.verdicts[verdict]]),
      true,
    )}
    <dl class="figures">${figures.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>
    ${supplies}
    <div class="halves">
      ${section("Growth", growthChart(growth), "files on record")}${lookups(lookupRate)}
      ${section("Caches", caches(facade), "on this node")}
      ${section("Nodes", nodeTable || empty("This node works alone."))}
    </div>`;
  return { ...view, body };
}

async function supplySections({ activity }: Facade): Promise<Content> {
  const [upstreams, webhooks] = await Promise.all([activity.upstreams(), activity.webhookStates()]);
  const outcome = (error: string | undefined, otherwise: string): Content =>
    error ? html`<strong>failed:</strong> ${text(error)}` : otherwise;
  const upstreamTable = table(upstreams, [
    ["Upstream", ({ name }) => text(name), "tight"],
    [
      "State",
      ({ state }) => outcome(state.failure?.message, state.refreshedAt ? "refreshed" : "never refreshed"),
      "main",
    ],
    ["Refreshed", ({ state }) => state.refreshedAt && time(state.refreshedAt), "number labelled"],
    ["Every", ({ options }) => options.every && text(options.every), "number labelled"],
  ]);
  const webhookTable = table(webhooks, [
    ["Receiver", ({ host }) => text(host), "tight"],
    ["State", ({ error }) => outcome(error, "sending"), "main"],
    ["Waiting", ({ waiting }) => number(waiting), "number labelled"],
  ]);
  return html`${section("Upstreams", upstreamTable)}${section("Webhooks", webhookTable)}`;
}

function growthChart(growth: { day: string; files: number }[]): Markup {
  const end = (Math.floor(Date.now() / dayMs) + 1) * dayMs;
  const start = Math.min(end - 14 * dayMs, Date.parse(growth[0]?.day ?? "") || end);
  const from = new Date(start).toISOString().slice(0, 10);
  return stepChart({
    steps: [
      [0, 0],
      ...growth.map(({ day, files }): [number, number] => [(Date.parse(day) - start) / (end - start), files]),
    ],
    description: `Files by day since ${from}, ending at ${number(growth.at(-1)?.files ?? 0)}`,
    from,
    to: "today",
  });
}

function lookups(rate: LookupRate): Content {
  const { series, lastMinute, total } = rate.read();
  const chart = stepChart({
    steps: series.map((value, at) => [1 - (series.length - at) / samplesKept, value]),
    description: `Verdicts a second; ${number(total)} since this node started`,
    from: `${(samplesKept * sampleSeconds) / 60} minutes ago`,
    to: "now",
  });
  return section("Lookup rate", chart, `${number(lastMinute)} a second over the last minute`);
}

function caches(facade: Facade): Content {
  const { index, catalog } = facade.verdicts.answered;
  const { digestIndex } = facade.readiness();
  const regions = [
    { region: "digest index", hits: index, misses: catalog, entries: digestIndex?.files, bytes: digestIndex?.bytes },
    ...(facade.cacheStats() ?? []),
  ];
  return table(regions, [
    ["Region", ({ region }) => region, "main"],
    [
      "Hit rate",
      ({ hits, misses }) => (hits + misses > 0 ? `${number((100 * hits) / (hits + misses))}%` : "unused"),
      "number labelled",
    ],
    ["Entries", ({ entries = 0 }) => number(entries), "number labelled"],
    ["Memory", ({ bytes }) => size(bytes), "number labelled"],
  ]);
}

const firstStep = html`<div class="prose">
  ${heading("The catalog is empty", { below: "Every file is unknown until you add some that you know. Run one of these where the server runs, with the same --data folder, then load this page again." })}
  ${section("Add software that you trust", html`<pre><code>knowngood add /usr/bin</code></pre><p class="hint">A folder, an archive, an installer or a URL. Its files become good.</p>`)}
  ${section("Or import a list of hashes", html`<pre><code>knowngood import hashes.txt</code></pre><p class="hint">NSRL, hashdeep, sha256sum and others. Their files become known.</p>`)}
  <p class="hint">With a login that may submit, you can also ${link("/jobs", "upload a package")} here.</p></div>`;

export const overviewPage: PageRoute = { method: "get", path: "/", role: null, handle: overview };
