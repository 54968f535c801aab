import { describe, expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { debOf, zipOf } from "../../src/formats/unpack/testing/makers.ts";
import { connect } from "../../src/index.ts";
import { newApi } from "../core/api.ts";
import { bytesAt, fronts, harvested, served, started, verdictsOf } from "../harvest/support.ts";
import { listOf } from "../sets/support.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, newDataFolder, opened, rejection, run, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { filesIn } from "../upkeep/support.ts";
import { site } from "../web/support.ts";

describe.each(["here", "through a server"])("a dry run %s", (where) => {
  testWith("dpkg-deb", "zip")("shows what the real run does, and changes nothing", async () => {
    const { local, as } = await served();
    const repo = where === "here" ? local : await as("curate");
    await local.add(scratchFolder({ a: "implant" }), { package: "case:samples:1", verdict: "bad" });
    const debs = ["one", "two"].map((text) => debOf({ text, shared: "shared" }, { compression: "gzip" }));
    const folder = scratchFolder({ "kit.zip": bytesAt(zipOf({ x: "implant", "a.deb": bytesAt(debs[0]) })) });
    const writes = [
      (options) => repo.add([...debs, folder, join(folder, "absent")], options),
      (options) => repo.import(listOf(sha256("one"), sha256("new")), { name: "feed", verdict: "bad", ...options }),
      async (options) => (await repo.changeTags(sha256("two"), { verdict: "known" }, options)).verdictChanges,
      (options) => repo.remove("case:samples:1", options),
    ];
    const state = async () => [await local.stats(), await local.auditLog(), filesIn(join(local.data, "store"))];
    for (const write of writes) {
      const before = await state();
      const rehearsed = await write({ dryRun: true });
      expect(await state()).toEqual(before);
      expect(await write({})).toEqual(rehearsed);
      expect(await state()).not.toEqual(before);
    }
  });
});

test("each command says which verdicts it changed, and names those that left bad", async () => {
  const kg = commandLine();
  const samples = scratchFolder({ a: "a", b: "b" });
  const trial = await kg.ok("add", samples, "--verdict", "bad", "--dry-run");
  expect([trial.stderr, existsSync(kg.data)]).toEqual([
    expect.stringContaining("would change: 2 from unknown to bad"),
    false,
  ]);
  expect((await kg.ok("add", samples, "--verdict", "bad", "--package", "a:b:1")).stderr).toContain(
    "changed: 2 from unknown to bad",
  );
  const leftBad = `changed: 1 from bad to good\n  from bad to good: ${sha256("a")}\n`;
  expect((await kg.ok("tag", sha256("a"), "--verdict", "good")).stderr).toEndWith(leftBad);
  expect((await kg.ok("import", listOf(sha256("a")))).stderr).toContain("changed: none");
  const verdictChanges = [{ from: "bad", to: "unknown", count: 1, examples: [sha256("b")] }];
  expect((await kg.ok("remove", "a:b:1", "--dry-run", "--json")).items).toMatchObject([
    { dryRun: true, verdictChanges },
  ]);
  expect((await kg.ok("remove", "a:b:1", "--json")).items).toMatchObject([{ verdictChanges }]);
  expect((await kg.ok("audit", "--json")).items[0].details).toEqual({ verdictChanges });
});

test("a job says so too, of its packages and of a worker's tags", async () => {
  const repo = await opened();
  expect(await harvested(repo, { "upload:a": "a" })).toMatchObject({
    verdictChanges: [{ from: "unknown", to: "good", count: 1 }],
  });
  const jobId = await started(repo, { "upload:a": "a" }, { queue: "scan" });
  const { lease } = await repo.claimJob({ queue: "scan" });
  const files = [
    { hash: sha256("a"), tags: ["infected"] },
    { hash: sha256("b"), tags: ["malware"] },
  ];
  expect(await repo.storeProcessingResultsAndFinalizeJobs([{ jobId, lease, files }])).toMatchObject([
    {
      verdictChanges: [
        { from: "unknown", to: "known" },
        { from: "good", to: "bad" },
      ],
      notes: [expect.stringContaining('"malware" changes no verdict')],
    },
  ]);
});

test("so do the pages, to whoever made the change", async () => {
  const { repository, as } = await site();
  await repository.add(scratchFolder({ a: "a" }));
  const curator = await as("curate");
  const { headers } = await curator.post("/tags", { target: sha256("a"), add: "bad", remove: "clean" });
  expect((await curator.get(headers.get("location"))).text).toMatch(
    /Verdicts changed: 1 from good to known.*"bad" changes no verdict/,
  );
  expect((await (await as("curate")).get(headers.get("location"))).text).not.toContain("Verdicts changed");
});

describe.each(fronts)("through %s", (_, repository) => {
  test("tag sets any verdict from any other, on a file or a folder", async () => {
    const repo = await repository();
    await repo.add(scratchFolder({ a: "a" }), { package: "a:b:1", verdict: "bad" });
    for (const verdict of ["known", "bad", "good", "known", "good", "bad", "known"]) {
      expect(await repo.tag(sha256("no record"), { verdict })).toMatchObject({ verdict });
      expect(await repo.tag("a:b:1", { verdict, members: verdict === "bad" })).toMatchObject({ verdict });
      expect(await verdictsOf(repo, "a")).toEqual([verdict]);
    }
    await repo.tag(sha256("no record"), { add: ["x"] });
    expect(await repo.tag(sha256("no record"), { remove: ["x"] })).toMatchObject({ verdict: "known" });
  });

  test("a tag that only sounds like a verdict gets a warning", async () => {
    const repo = await repository();
    const notesOf = async (options) => [
      ...(await repo.add(scratchFolder({ a: "a" }), options)).packages[0].notes,
      ...(await repo.import(listOf(sha256("b")), options)).notes,
      ...(await repo.tag(sha256("c"), { add: options.tags, verdict: options.verdict })).notes,
    ];
    expect(await notesOf({ tags: ["Malware"] })).toEqual(Array(3).fill(expect.stringContaining("changes no verdict")));
    expect(await notesOf({ tags: ["malware"], verdict: "bad" })).toEqual([]);
  });

  test("an unknown option is an error, and nothing is done", async () => {
    const repo = await repository();
    const [folder, slip] = [scratchFolder({ a: "a" }), { verdit: "bad" }];
    const calls = [
      () => repo.add(folder, slip),
      () => repo.import(listOf(sha256("a")), slip),
      () => repo.tag(sha256("a"), { add: ["x"], ...slip }),
      () => repo.prepareJob(slip),
    ];
    for (const call of calls) expect((await rejection(call())).message).toEndWith('"verdit"; did you mean verdict?');
    const others = [
      () => repo.add(folder, "bad"),
      () => repo.add(folder, { tag: ["x"] }),
      () => repo.remove("a:b", { dryrun: true }),
      () => Array.fromAsync(repo.check(folder, { only: "bad" })),
      () => repo.export(join(folder, "out"), { format: "md5sum", filter: "clean" }),
      () => repo.files.search({ verdict: "bad" }),
      async () => connect("http://127.0.0.1:1", { token: "x" }),
    ];
    for (const call of others) expect((await rejection(call())).code).toBe("BAD_REQUEST");
    expect((await repo.stats()).files).toBe(0);
  });
});

test("every route refuses a parameter that it does not have", async () => {
  const { api } = await newApi();
  const { url, keyFor, local } = await served();
  const headers = { authorization: `Bearer ${await keyFor("admin")}` };
  const send = async (method, path, body) => (await fetch(url + path, { method, headers, body })).json();
  const routes = api.routes.filter(({ path }) => path.startsWith("/v1/"));
  expect(routes.length).toBeGreaterThan(50);
  for (const { method, path } of routes) {
    const { detail } = await send(method.toUpperCase(), `${path.replace(/\{\w+\}/g, sha256("a"))}?verdit=bad`);
    expect([path, detail]).toEqual([path, expect.stringContaining('has no option "verdit"')]);
  }
  expect((await send("PUT", "/v1/sets/x?verdict=bad&verdict=good", sha256("a"))).detail).toContain("twice");
  expect((await send("POST", "/v1/jobs", '{"verdit": "bad"}')).detail).toContain("verdit");
  const manifest = '{"label": "a", "isFolder": true, "verdit": "bad"}\n{"end": true}\n';
  expect((await send("POST", "/v1/packages", manifest)).detail).toContain("verdit");
  expect((await local.stats()).packages).toBe(0);
});

test("a data folder that was named and holds no catalog is an error, unless the command creates one and says so", async () => {
  const [hash, folder] = [sha256("a"), scratchFolder({ a: "a" })];
  const commands = [
    ["lookup", hash],
    ["check", folder],
    ["get", hash],
    ["search", "clean"],
    ["stats"],
    ["conflicts"],
    ["packages", "list"],
    ["sets", "list"],
    ["export", "--as", "md5sum", "-o", "-"],
    ["verify"],
    ["gc"],
    ["remove", "a:b"],
    ["tag", hash, "--remove", "clean"],
  ];
  const data = newDataFolder();
  const refusal = { status: 2, stdout: "", stderr: expect.stringContaining("there is no catalog") };
  for (const args of commands) expect(await run([...args, "--data", data])).toMatchObject(refusal);
  expect(await run(["lookup", hash], { env: { KNOWNGOOD_DATA: scratchFolder() } })).toMatchObject(refusal);
  expect(existsSync(data)).toBe(false);
  const kg = commandLine(data);
  expect((await kg.ok("tag", hash, "--verdict", "bad")).stderr).toContain("created a new repository");
  expect((await kg.ok("add", folder, "--verdict", "bad")).stderr).not.toContain("created");
});

test("check warns of each place that has no files", async () => {
  const kg = commandLine();
  const [full, empty] = [scratchFolder({ a: "a" }), scratchFolder()];
  await kg.ok("add", full);
  const { stderr } = await kg.ok("check", full, empty);
  expect(stderr.match(/^warning.*/gm)).toEqual([expect.stringContaining(`no files in "${empty}"`)]);
});
