import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compose } from "../../src/app/library/compose.ts";
import { loadConfig } from "../../src/config/index.ts";
import { parsePackageName } from "../../src/domain/index.ts";
import { makeRdsDatabase } from "../../src/formats/hashlists/testing/rds.ts";
import { Sessions, TopHashes } from "../../src/fronts/http/hashlookup/memory.ts";
import { samples, testWithRecordings } from "../support/needs.ts";
import { digestsOf, newDataFolder } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { listOf, served } from "./support.ts";

const upper = (content) => digestsOf(content).sha1.toUpperCase();

/** A data folder with packages of `{ name, file, members }`, given by digests as the recording has them. */
async function dataWith(...packages) {
  const data = newDataFolder();
  const { services, close } = await compose(await loadConfig({ data }), { use: "fill" });
  for (const { name, file, members } of packages) {
    await using draft = services.catalog.newDraft();
    await draft.add([{ part: 0, isPackageFile: true, ...file }, ...members.map((member) => ({ part: 0, ...member }))]);
    await services.catalog.publish(draft, {
      kind: "package",
      name: parsePackageName(name),
      tags: [],
      curated: true,
      by: "test",
    });
  }
  await close();
  return data;
}

const problem = (status) => () => [status, expect.objectContaining({ code: expect.any(String) })];
const textCursor = (body) => [200, { ...body, cursor: "0" }];

/** By request: what knowngood answers instead. docs/reference/compatibility.md gives the reasons. */
const differences = [
  [/^GET \/lookup\/md5\/0x/, () => [400, { message: "MD5 value incorrect, expecting a MD5 value in hex format" }]],
  [/^GET (\/lookup\/sha512\/\w+|\/parents\/\w+|\/swagger.json) $/, problem(404)],
  [/^GET (\/parents\/F572\w+\/10|\/children\/4CE9\w+\/0)\/0/, textCursor],
  [
    /^GET \/info/,
    () => [200, expect.objectContaining({ "stat:hashlookup_total_keys": 2, "hashlookup-version": "1.2" })],
  ],
  [/^GET \/bulk/, problem(405)],
  [/^GET \/session\/get\/t1/, (body) => [200, { ...body, info: "{}" }]],
  [/^POST \/bulk\/sha1 {"hashes":\[1]}/, () => [400, { message: "Each of the hashes must be a string." }]],
  [/^POST \/bulk\/sha256/, () => [200, []]],
];

testWithRecordings("the recorded exchanges get the recorded answers, but for the listed differences", async () => {
  const lines = readFileSync(join(samples, "recorded/hashlookup-transcript.ndjson"), "utf8").trim().split("\n");
  const exchanges = lines.map((line) => JSON.parse(line)).filter(({ path }) => path !== "/");
  const recorded = JSON.parse(exchanges[0].body);
  const fileOf = (record) => ({
    md5: record.MD5.toLowerCase(),
    sha1: record["SHA-1"].toLowerCase(),
    sha256: record["SHA-256"].toLowerCase(),
    size: Number(record.FileSize),
    path: record.FileName,
  });
  const data = await dataWith({
    name: "debian:hello:1.0",
    file: fileOf(recorded.parents[0]),
    members: [fileOf(recorded)],
  });
  const { request } = await served({ data, hashlookup: { sessions: true, top: true } });
  const used = new Set();
  for (const { method, path, req_headers: headers, req_body: body, status, body: answer } of exchanges) {
    const response = await request(path, { method, headers, body });
    const difference = differences.find(([pattern]) => pattern.test(`${method} ${path} ${body ?? ""}`));
    const parsed = answer.endsWith("\n") && !answer.startsWith("<") ? JSON.parse(answer) : undefined;
    const text = await response.text();
    expect([path, response.status, JSON.parse(text)]).toEqual([path, ...(difference?.[1](parsed) ?? [status, parsed])]);
    if (difference) used.add(difference);
    else expect([response.headers.get("content-type"), /^[ -~]+\n$/.test(text)]).toEqual(["application/json", true]);
  }
  expect(used.size).toBe(differences.length);
});

test("a bad file names its feed and has no trust; a file tagged unknown is a miss", async () => {
  const { repo, request, json } = await served();
  await repo.add(scratchFolder({ a: "a", b: "b" }));
  await repo.import(listOf(digestsOf("a").md5), { name: "feed", verdict: "bad" });
  await repo.tag(upper("b"), { add: ["unknown"] });
  expect(await json(`//lookup/sha1/${upper("a")}`)).toMatchObject({ KnownMalicious: "feed", "hashlookup:trust": 0 });
  expect((await request(`/lookup/sha1/${upper("b")}`)).status).toBe(404);
  const bulk = (hashes) => ({ method: "POST", body: JSON.stringify({ hashes }) });
  const hashes = ["a", "b", "c", "a"].map((content) => digestsOf(content).sha256);
  expect(await json("/bulk/sha256", bulk(hashes))).toMatchObject(
    Array(2).fill({ FileSize: "1", KnownMalicious: "feed" }),
  );
  expect((await request("/bulk/md5", bulk(Array(100_001).fill("")))).status).toBe(413);
});

test("NSRL's codes are text in bulk, and objects in a single lookup", async () => {
  const { repo, json } = await served();
  const set = { files: [{ content: "a", name: "a.exe", packageId: 7 }], packages: [{ id: 7, name: "Editor" }] };
  await repo.import(makeRdsDatabase(join(scratchFolder(), "rds.db"), set));
  expect(await json(`/lookup/sha1/${upper("a")}`)).toMatchObject({
    FileName: "a.exe",
    source: "nsrl-modern",
    "hashlookup:trust": 50,
    ProductCode: { ProductCode: "7", ProductName: "Editor", ApplicationType: "Utility" },
    OpSystemCode: { OpSystemName: "Windows", MfgCode: "1" },
  });
  const body = JSON.stringify({ hashes: [upper("a")] });
  expect(await json("/bulk/sha1", { method: "POST", body })).toMatchObject([{ ProductCode: "7", OpSystemCode: "1" }]);
  expect(await json("/info")).toMatchObject({ "stat:nsrl_modern_rds": "1", "stat:nsrl_ios": null });
});

test("many parents are sampled in a record, and paged in full", async () => {
  const names = Array.from({ length: 16 }, (_, at) => `v:p:${at}`);
  const members = [{ ...digestsOf("member"), path: "m" }];
  const { json } = await served({
    data: await dataWith(...names.map((name) => ({ name, file: digestsOf(name), members }))),
  });
  const record = await json(`/lookup/sha1/${upper("member")}`);
  expect([record["hashlookup:parent-total"], record.parents.length, record["hashlookup:trust"]]).toEqual([16, 10, 100]);
  const parents = [];
  let cursor = "0";
  do {
    const page = await json(`/parents/${upper("member")}/5/${cursor}`);
    parents.push(...page.parents);
    cursor = page.cursor;
  } while (cursor !== "0");
  expect(parents).toEqual(names.map(upper).sort());
});

test("sessions and statistics are off by default, and records need the role read", async () => {
  const { json } = await served();
  expect(await json("/session/create/x")).toEqual({ message: "Session feature is not enabled" });
  expect(await json("/stats/top")).toEqual({ message: "Public statistics not enabled" });
  const closed = await served({ anonymousRole: "lookup" });
  expect((await closed.request(`/lookup/sha1/${upper("a")}`)).status).toBe(401);
});

test("sessions and statistics are bounded", () => {
  const [sessions, top] = [new Sessions(), new TopHashes()];
  for (let at = 0; at <= 100; at++) sessions.create(`s${at}`);
  for (let at = 0; at < 25_000; at++) {
    sessions.note("s1", `${at}`, false);
    top.note(at % 100 ? `${at}` : "popular");
  }
  expect([sessions.get("s0"), sessions.get("s1").nx.size]).toEqual([undefined, 10_000]);
  expect(top.top(1)).toEqual([["popular", 250]]);
  expect(top.top(25_000).length).toBeLessThanOrEqual(10_000);
});
