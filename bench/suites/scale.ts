import { totalmem } from "node:os";
import { packageNameOf } from "../../src/domain/index.ts";
import { catalogOn } from "../../src/storage/catalog/index.ts";
import { openFileDatabase } from "../../src/storage/catalog/libsql/file-database.ts";
import { catalogOf, digestOf, manyFiles as files, listOf, nameOf, once, queries } from "../support/data.ts";
import { latenciesDuring, wrk } from "../support/load.ts";
import { knowngood, need, type Server, serveCommand, serving, started, timed } from "../support/processes.ts";
import { inTurns, median, megabytes, millis, percentile, perSecond, report, seconds } from "../support/report.ts";
import { asBatches, batchRequests, singleRequests } from "./verdicts.ts";

const memberships = Number(process.env.BENCH_MEMBERSHIPS ?? 3);
const size = `${files / 1e6}M files`;
const everywhere = { sha256: digestOf("sha256", 0), sha1: digestOf("sha1", 0), md5: digestOf("md5", 0) };

/** The same list again under other names, so that every file has several memberships. */
async function withMemberships(data: string, count: number): Promise<void> {
  for (let copy = 2; copy <= memberships; copy++) {
    await once(`membership-${copy}-${count}`, async (marker) => {
      const took = await timed([...knowngood, "import", await listOf(count), "--name", `copy${copy}`, "--data", data]);
      report({
        work: `\`import\` of the same ${count / 1e6}M rows, as membership ${copy}`,
        measured: `${seconds(took.seconds)}, ${megabytes(took.peakBytes)} resident`,
      });
      await Bun.write(marker, "");
    });
  }
}

/** 100,000 products that all hold file 0, and 20 other files each. */
function withProducts(data: string, count: number): Promise<string> {
  return once(`products-${count}`, async (marker) => {
    const catalog = catalogOn(await openFileDatabase(`${data}/catalog.db`, { create: true, offThread: true }));
    {
      await using draft = catalog.newDraft();
      for (let product = 0; product < 100_000; product++) {
        const name = packageNameOf({ vendor: `vendor${product % 1000}`, product: `product${product}`, version: "1" });
        const part = draft.newPart({
          parent: 0,
          mount: String(product),
          description: { name, tags: [`type${product % 50}`] },
        });
        const members = Array.from({ length: 20 }, (_, at) => 1 + (((product * 31 + at * 100_003) * 5) % (count / 10)));
        await draft.add([
          { part, ...everywhere, path: "empty" },
          ...members.map((file) => ({
            part,
            sha256: digestOf("sha256", file),
            sha1: digestOf("sha1", file),
            md5: digestOf("md5", file),
            path: nameOf(file),
          })),
        ]);
      }
      await catalog.publish(draft, {
        kind: "set",
        name: { full: "products", vendor: "", family: "" },
        tags: [],
        curated: true,
        by: "bench",
      });
    }
    await catalog.close();
    await Bun.write(marker, "");
  });
}

async function startTimes(data: string): Promise<{ server: Server; answered: number; loaded: number }> {
  const startedAt = performance.now();
  const server = await started(serveCommand(data));
  await fetch(`${server.url}/v1/verdicts/${everywhere.sha256}`);
  const answered = (performance.now() - startedAt) / 1000;
  const state = async () =>
    ((await (await fetch(`${server.url}/readyz`)).json()) as { digestIndex: { state: string } }).digestIndex.state;
  while ((await state()) !== "ready") await Bun.sleep(20);
  return { server, answered, loaded: (performance.now() - startedAt) / 1000 };
}

export default async function (): Promise<void> {
  need("wrk", "time");
  const large = await catalogOf(files);
  const small = await catalogOf(1_000_000, `with-${memberships}-memberships`);
  await withMemberships(small, 1_000_000);
  await withMemberships(large, files);
  await withProducts(large, files);
  await Bun.$`rm -rf ${large}/index`;
  const cold = await startTimes(large);
  while (!(await fetch(`${cold.server.url}/readyz`)).ok) await Bun.sleep(50);
  await cold.server[Symbol.asyncDispose]();
  report({ work: `${size}: building the index from the catalog`, measured: seconds(cold.loaded) });
  const { server, answered, loaded } = await startTimes(large);
  await using _ = server;
  report({ work: "Server start to its first answer", measured: seconds(answered), target: ["1 s", answered <= 1] });
  report({
    work: "Server start to the index, from its snapshot",
    measured: seconds(loaded),
    target: ["5 s", loaded <= 5],
  });
  while (!(await fetch(`${server.url}/readyz`)).ok) await Bun.sleep(50);

  const times: number[] = [];
  for (let round = 0; round < 51; round++) {
    const startedAt = performance.now();
    for (const route of ["", "/packages"])
      await (await fetch(`${server.url}/v1/files/${everywhere.sha256}${route}`)).json();
    times.push(performance.now() - startedAt);
  }
  report({
    work: "A file in 100,000 packages: its record and first page",
    measured: millis(median(times)),
    target: ["under 20 ms", median(times) < 20],
  });

  {
    await using baseline = await serving(small);
    const loads = { single: [singleRequests, {}, 1], bulk: [batchRequests, asBatches, 10_000] } as const;
    for (const [kind, [requestsFor, options, hashes]] of Object.entries(loads)) {
      const rateOf =
        ({ url }: Server, requests: ReturnType<typeof requestsFor>) =>
        async () =>
          (await wrk(url, requests, options)).perSecond * hashes;
      const rate = await inTurns(3, {
        large: rateOf(server, requestsFor(files)),
        small: rateOf(baseline, requestsFor(1_000_000)),
      });
      const ratio = rate.large / rate.small;
      report({
        work: `Verdicts, ${kind}`,
        measured: perSecond(rate.large),
        baseline: `1M files ${perSecond(rate.small)}`,
        ratio,
        target: ["0.70 at least", ratio >= 0.7],
      });
    }
  }
  report({
    work: "The server's resident memory after that",
    measured: megabytes(server.residentBytes()),
    target: ["under 1.3 GB", server.residentBytes() < 1.3e9],
  });
  await mixedLoad(server, large, Number(process.env.BENCH_MINUTES ?? 10));
}

/** Single verdicts all the time, records, searches and batches beside them, and one import after another. */
async function mixedLoad(server: Server, data: string, minutes: number): Promise<void> {
  const lists = [await listOf(200_000, files), await listOf(200_000, files + 100_000)];
  const fitsInMemory = Bun.file(`${data}/catalog.db`).size < totalmem() / 2;
  const warm = async (): Promise<unknown> => fitsInMemory && timed(["nice", "cat", `${data}/catalog.db`]);
  await warm();
  const endsAt = Date.now() + minutes * 60_000;
  const hashes = queries("sha256", 100_000, files);
  const memory: number[] = [];
  let imports = 0;
  const repeat = async (pauseMs: number, work: (round: number) => Promise<unknown>): Promise<void> => {
    for (let round = 0; Date.now() < endsAt; await Bun.sleep(pauseMs)) await work(round++);
  };
  const ask = async (path: string, body?: string): Promise<void> => {
    const response = await fetch(server.url + path, { method: body ? "POST" : "GET", body });
    const text = await response.text();
    if (!response.ok) throw new Error(`${path}: ${text}`);
  };
  const work = Promise.all([
    repeat(0, () => timed([...knowngood, "import", lists[imports++ % 2] as string, "--name", "feed", "--data", data])),
    repeat(20, (round) => ask(`/v1/files/${hashes[(2 * round) % hashes.length]}`)),
    repeat(500, (round) => ask(`/v1/files?match=type${round % 50}`)),
    repeat(200, (round) =>
      ask("/v1/verdicts", hashes.slice((round % 100) * 1000, (round % 100) * 1000 + 1000).join("\n")),
    ),
    // Some virtual machines drop cached pages that lie idle, and the figure would then be the disk's.
    repeat(30_000, warm),
    repeat(1000, async () => memory.push(server.residentBytes())),
  ]);
  const p99 = percentile(await latenciesDuring(server.url, hashes, work), 0.99);
  const quarter = Math.floor(memory.length / 4);
  const second = median(memory.slice(quarter, 2 * quarter));
  const last = median(memory.slice(-quarter));
  report({
    work: `${minutes} minutes of mixed load with ${imports} imports, no errors: verdict p99`,
    measured: millis(p99),
    target: ["under 20 ms", p99 < 20],
  });
  report({
    work: "Resident memory in its last quarter",
    measured: megabytes(last),
    baseline: `second quarter ${megabytes(second)}`,
    ratio: last / second,
    target: ["flat, under 1.3 GB", last / second < 1.05 && last < 1.3e9],
  });
  await timed([...knowngood, "remove", "feed", "--data", data]);
}
