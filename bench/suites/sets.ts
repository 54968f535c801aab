import { once as event } from "node:events";
import { appendFile } from "node:fs/promises";
import { connect } from "node:net";
import { catalogOf, digestOf, fresh, listOf, nameOf, once, queries, writeLines } from "../support/data.ts";
import { wrk } from "../support/load.ts";
import { knowngood, need, secondsOf, serving, timed } from "../support/processes.ts";
import { inTurns, perSecond, report, seconds } from "../support/report.ts";

const files = 1_000_000;

export default async function (): Promise<void> {
  need("sqlite3", "hfind", "wrk", "time");
  const list = await listOf(files);
  const indexes = ["sha256", "sha1", "md5"].map((name) => `create index by_${name} on rows (${name})`);
  const document = await once("document.json", async (path) => {
    const entry = (file: number): string =>
      JSON.stringify({ path: nameOf(file), sha256: digestOf("sha256", file), size: file });
    await writeLines(path, '{"files":[', files, (file) => `${entry(file)},`);
    await appendFile(path, "{}]}");
  });
  let peakBytes = 0;
  const { ours, json, sqlite } = await inTurns(3, {
    json: async () => {
      const run = await timed([...knowngood, "import", document, "--data", fresh("imported")]);
      peakBytes = Math.max(peakBytes, run.peakBytes);
      return run.seconds;
    },
    ours: () => secondsOf([...knowngood, "import", list, "--data", fresh("imported")]),
    sqlite: () => secondsOf(["sqlite3", fresh("baseline.db"), `.import --csv ${list} rows`, ...indexes]),
  });
  report({
    work: "`import` of 1M rows",
    measured: seconds(ours),
    baseline: `sqlite3 ${seconds(sqlite)}`,
    ratio: ours / sqlite,
    target: ["4 at most, aiming for 2", ours / sqlite <= 4],
  });
  report({
    work: "`import` of a JSON document of 1M hashes",
    measured: `${seconds(json)}, ${Math.round(peakBytes / 1e6)} MB`,
    baseline: `plain rows ${seconds(ours)}`,
    ratio: json / ours,
    target: ["2 at most, under 500 MB", json / ours <= 2 && peakBytes < 500e6],
  });

  const data = await catalogOf(files);
  const sums = await once("sums.md5", async (path) => {
    await writeLines(path, "", files, (file) => `${digestOf("md5", file)}  ${nameOf(file)}\n`);
    await timed(["hfind", "-i", "md5sum", path]);
  });
  const asked = fresh("asked.txt");
  await Bun.write(asked, `${queries("md5", 200_000, files).join("\n")}\n`);
  const took = await inTurns(5, {
    text: () => secondsOf([...knowngood, "lookup", "--from", asked, "--data", data], { status: 1 }),
    json: () => secondsOf([...knowngood, "lookup", "--from", asked, "--json", "--data", data], { status: 1 }),
    hfind: () => secondsOf(["hfind", "-f", asked, sums]),
  });
  for (const form of ["text", "json"] as const) {
    report({
      work: `\`lookup --from\`, 200,000 hashes, as ${form}`,
      measured: seconds(took[form]),
      baseline: `hfind ${seconds(took.hfind)}`,
      ratio: took[form] / took.hfind,
      target: ["1.00 at most", took[form] <= took.hfind],
    });
  }

  await using server = await serving(data, "--nsrl-port", "0");
  const bulk = Array.from({ length: 500 }, () => ({
    method: "POST",
    path: "/bulk/sha1",
    body: JSON.stringify({ hashes: queries("sha1", 2000, files).filter((_, at) => at % 2 === 0) }),
  }));
  const rate = await inTurns(3, {
    nsrl: () => nsrlRate(server.nsrlPort),
    bulk: async () => (await wrk(server.url, bulk, { connections: 4 })).perSecond * 1000,
  });
  report({
    work: "nsrlsvr protocol, 512 hashes a line, one connection",
    measured: perSecond(rate.nsrl),
    target: ["1M/s", rate.nsrl >= 1e6],
  });
  report({
    work: "hashlookup bulk, 1,000 full records a request",
    measured: perSecond(rate.bulk),
    target: ["100k/s", rate.bulk >= 1e5],
  });
}

/** As nsrllookup does it: each line waits for the reply to the one before. */
async function nsrlRate(port: number): Promise<number> {
  const lines = Array.from({ length: 1000 }, () => Buffer.from(`query ${queries("md5", 512, files).join(" ")}\r\n`));
  const expected = `OK ${"10".repeat(256)}\r\n`;
  const socket = connect({ host: "127.0.0.1", port, noDelay: true });
  const startedAt = performance.now();
  let sent = 0;
  for (; performance.now() - startedAt < 3000; sent++) {
    socket.write(lines[sent % lines.length] as Buffer);
    if (String((await event(socket, "data"))[0]) !== expected) throw new Error("a wrong reply");
  }
  socket.destroy();
  return (sent * 512) / ((performance.now() - startedAt) / 1000);
}
