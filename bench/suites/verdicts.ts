import { join } from "node:path";
import { catalogOf, digestOf, queries } from "../support/data.ts";
import { wrk } from "../support/load.ts";
import { knowngood, need, outputOf, secondsOf, serving, started } from "../support/processes.ts";
import { inTurns, millis, perSecond, report } from "../support/report.ts";

export const singleRequests = (files: number) =>
  queries("sha256", 400_000, files).map((hash) => ({ method: "GET", path: `/v1/verdicts/${hash}` }));
export const batchRequests = (files: number) =>
  Array.from({ length: 100 }, () => ({
    method: "POST",
    path: "/v1/verdicts",
    body: `${queries("sha256", 10_000, files).join("\n")}\n`,
  }));
export const asBatches = { connections: 4, headers: { "Content-Type": "text/plain" } };

export default async function (): Promise<void> {
  need("wrk", "time");
  const files = 1_000_000;
  const data = await catalogOf(files);
  const key = await outputOf([...knowngood, "keys", "create", "--role", "lookup", "--data", data]);
  const baselineWith = (known: number) =>
    started([process.execPath, join(import.meta.dir, "../support/baseline-server.ts"), String(known)]);
  const singles = singleRequests(files);
  const batches = batchRequests(files);
  {
    await using server = await serving(data);
    await using bare = await baselineWith(0);
    const headers = { Authorization: `Bearer ${key}` };
    const rate = await inTurns(5, {
      bare: async () => (await wrk(bare.url, singles)).perSecond,
      "without a key": async () => (await wrk(server.url, singles)).perSecond,
      "with a key": async () => (await wrk(server.url, singles, { headers })).perSecond,
    });
    for (const how of ["without a key", "with a key"] as const) {
      const ratio = rate[how] / rate.bare;
      report({
        work: `\`GET /v1/verdicts/{hash}\` ${how}`,
        measured: perSecond(rate[how]),
        baseline: `bare Hono ${perSecond(rate.bare)}`,
        ratio,
        target: ["0.70 at least", ratio >= 0.7],
      });
    }
    await using onSet = await baselineWith(files);
    const hashesPerSecond = (url: string) => async () => (await wrk(url, batches, asBatches)).perSecond * 10_000;
    const { ours, set } = await inTurns(3, { ours: hashesPerSecond(server.url), set: hashesPerSecond(onSet.url) });
    report({
      work: "`POST /v1/verdicts`, 10,000 hashes a request",
      measured: perSecond(ours),
      baseline: `\`Set\` ${perSecond(set)}`,
      ratio: ours / set,
      target: ["2M/s, and ahead", ours >= 2e6 && ours > set],
    });

    const { digestIndex } = (await (await fetch(`${server.url}/readyz`)).json()) as {
      digestIndex: { bytes: number; files: number };
    };
    const perFile = digestIndex.bytes / digestIndex.files;
    report({
      work: "Digest index, three digests",
      measured: `${perFile.toFixed(1)} bytes a file`,
      target: ["96 at most", perFile <= 96],
    });
  }
  await oneLookup(data, "1M");
}

export async function oneLookup(data: string, size: string): Promise<void> {
  let file = 0;
  const { ours, bun } = await inTurns(11, {
    ours: () => secondsOf([...knowngood, "lookup", digestOf("md5", 77_777 * file++), "--data", data]),
    bun: () => secondsOf([process.execPath, "-e", "0"]),
  });
  report({
    work: `\`lookup\` of one hash among ${size}, whole process`,
    measured: millis(ours * 1000),
    baseline: `empty Bun ${millis(bun * 1000)}`,
    ratio: ours / bun,
    target: ["under 250 ms", ours < 0.25],
  });
}
