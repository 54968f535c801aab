import { type OpenOptions, open } from "../../src/index.ts";
import { startSqld } from "../../test/support/servers.ts";
import { catalogOf, digestOf, fresh, listOf, queries } from "../support/data.ts";
import { latenciesDuring, wrk } from "../support/load.ts";
import { knowngood, need, secondsOf, serving } from "../support/processes.ts";
import { inTurns, millis, percentile, perSecond, report, seconds } from "../support/report.ts";
import { singleRequests } from "./verdicts.ts";

const files = 200_000;

export default async function (): Promise<void> {
  need("wrk", "time");
  const sqld = await startSqld();
  await using stack = new AsyncDisposableStack();
  stack.defer(() => sqld.stop());
  const importing = async (list: string, ...where: string[]) =>
    secondsOf([...knowngood, "import", list, "--verdict", "good", ...where]);
  const onSqld = (): string[] => ["--catalog", sqld.url, "--data", fresh("client")];
  const remote = await importing(await listOf(files), ...onSqld());
  const local = await importing(await listOf(files), "--data", fresh("imported"));
  report({
    work: "`import` of 200,000 rows into sqld",
    measured: seconds(remote),
    baseline: `a local file ${seconds(local)}`,
    ratio: remote / local,
  });

  {
    await using repository = await open({ catalog: sqld.url, data: fresh("client"), readonly: true });
    await repository.backends.select("lookup", "direct");
    const readsPerSecond = (cache: string) => async (): Promise<number> => {
      await repository.backends.select("cache", cache);
      await Bun.sleep(300);
      const pass = async (): Promise<void> => {
        for (let file = 0; file < 300; file++)
          if (!(await repository.files.show(digestOf("sha256", file)))) throw new Error("a file is missing");
      };
      await pass();
      const startedAt = performance.now();
      await pass();
      return 300 / ((performance.now() - startedAt) / 1000);
    };
    const { cached, uncached } = await inTurns(3, { cached: readsPerSecond("lirs"), uncached: readsPerSecond("off") });
    report({
      work: "A file's details from the cache",
      measured: perSecond(cached),
      baseline: `from sqld ${Math.round(uncached)}/s`,
      ratio: cached / uncached,
      target: ["10 at least", cached / uncached >= 10],
    });
  }

  await using replica = await serving(fresh("replica"), "--catalog", sqld.url, "--replica");
  await using alone = await serving(await catalogOf(files));
  const requests = singleRequests(files);
  // Each in turn is stopped, so that the other has the cores to itself.
  const rateOf = (server: typeof alone, other: typeof alone) => async (): Promise<number> => {
    process.kill(other.pid, "SIGSTOP");
    return (await wrk(server.url, requests).finally(() => process.kill(other.pid, "SIGCONT"))).perSecond;
  };
  const rate = await inTurns(5, { replica: rateOf(replica, alone), alone: rateOf(alone, replica) });
  const ratio = rate.replica / rate.alone;
  report({
    work: "Verdicts from a replica node",
    measured: perSecond(rate.replica),
    baseline: `standalone ${perSecond(rate.alone)}`,
    ratio,
    target: ["0.90 at least", ratio >= 0.9],
  });

  await timeToShow("a replica node", replica.url, { catalog: sqld.url, data: fresh("client") });
  await timeToShow("a server on the same file", alone.url, { data: await catalogOf(files) });

  const hashes = queries("sha256", 100_000, files);
  const p99During = async (what: string, work: Promise<unknown>): Promise<void> => {
    const p99 = percentile(await latenciesDuring(replica.url, hashes, work), 0.99);
    report({ work: `Its p99 while ${what}`, measured: millis(p99), target: ["under 20 ms", p99 < 20] });
  };
  const more = await listOf(100_000, files);
  await p99During(
    "it syncs an import of 100,000 rows",
    importing(more, ...onSqld()).then(() => Bun.sleep(3000)),
  );
  process.kill(sqld.pid, "SIGSTOP");
  await p99During("the primary is frozen", Bun.sleep(10_000)).finally(() => process.kill(sqld.pid, "SIGCONT"));
}

/** From the start of a write in this process until another gives the new verdict and finds the file by its tag. */
async function timeToShow(where: string, url: string, options: OpenOptions): Promise<void> {
  await using repository = await open(options);
  const says = async (path: string, text: string): Promise<boolean> =>
    (await (await fetch(url + path)).text()).includes(text);
  let slowest = 0;
  for (let file = 0; file < 20; file++) {
    const hash = digestOf("sha256", file);
    const startedAt = performance.now();
    await repository.tag(hash, { add: ["infected"] });
    while (!((await says(`/v1/verdicts/${hash}`, "bad")) && (await says("/v1/files?match=infected", hash))))
      await Bun.sleep(5);
    slowest = Math.max(slowest, performance.now() - startedAt);
    await repository.tag(hash, { remove: ["infected"] });
  }
  report({
    work: `A tag shows on ${where}, the slowest of 20`,
    measured: millis(slowest),
    target: ["1 s", slowest <= 1000],
  });
}
