import { join } from "node:path";
import { workFolder } from "./data.ts";
import { outputOf } from "./processes.ts";

export interface Load {
  perSecond: number;
  p99Ms: number;
}

/** wrk on loopback, cycling through whole requests that are built beforehand. Any error or other status than 2xx throws. */
export async function wrk(
  url: string,
  requests: { method: string; path: string; body?: string }[],
  { seconds = 5, connections = 32, headers = {} as Record<string, string> } = {},
): Promise<Load> {
  const head = Object.entries({ Host: new URL(url).host, ...headers })
    .map(([name, value]) => `${name}: ${value}\r\n`)
    .join("");
  const data = join(workFolder, "requests.bin");
  const script = join(workFolder, "requests.lua");
  await Bun.write(
    data,
    requests
      .map(
        ({ method, path, body }) =>
          `${method} ${path} HTTP/1.1\r\n${head}${body ? `Content-Length: ${body.length}\r\n` : ""}\r\n${body ?? ""}\x01`,
      )
      .join(""),
  );
  await Bun.write(
    script,
    `local all, at = {}, 0
    function init() for request in io.open("${data}"):read("*a"):gmatch("[^\\1]+") do all[#all + 1] = request end end
    function request() at = at % #all + 1; return all[at] end
    function done(s, latency)
      local e = s.errors
      io.write(string.format("result %f %f %d\\n", s.requests / s.duration * 1e6, latency:percentile(99) / 1000, e.connect + e.read + e.write + e.status + e.timeout))
    end`,
  );
  const output = await outputOf([
    "wrk",
    "-t1",
    `-c${connections}`,
    `-d${seconds}s`,
    "--timeout",
    "30s",
    "-s",
    script,
    url,
  ]);
  const [perSecond = 0, p99Ms = 0, errors] = /result (.*)/.exec(output)?.[1]?.split(" ").map(Number) ?? [];
  if (errors !== 0) throw new Error(`wrk saw errors:\n${output}`);
  return { perSecond, p99Ms };
}

/** Starts a lookup every 2 ms, whether or not the last has returned, until `work` ends. Gives each latency in ms. */
export async function latenciesDuring(url: string, hashes: string[], work: Promise<unknown>): Promise<number[]> {
  const latencies: number[] = [];
  const open = new Set<Promise<void>>();
  let failure: unknown;
  let asked = 0;
  const timer = setInterval(() => {
    if (open.size >= 200) return;
    const startedAt = performance.now();
    const request = fetch(`${url}/v1/verdicts/${hashes[asked++ % hashes.length]}`)
      .then(async (response) => {
        const text = await response.text();
        if (!response.ok) throw new Error(text);
        latencies.push(performance.now() - startedAt);
      })
      .catch((error) => {
        failure ??= error;
      })
      .finally(() => open.delete(request));
    open.add(request);
  }, 2);
  await work.finally(() => clearInterval(timer));
  await Promise.all(open);
  if (failure) throw failure;
  return latencies;
}
