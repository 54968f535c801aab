import { expect, test } from "bun:test";
import { join } from "node:path";
import { zipOf } from "../../src/formats/unpack/testing/makers.ts";
import { answer, stall, startOrigin } from "../../src/network/download/testing/origin.ts";
import { testWith } from "../support/needs.ts";
import { afterTest, commandLine, environment, eventually, sha256 } from "../support/product.ts";
import {
  bytesAt,
  codeOf,
  connected,
  ended,
  fronts,
  harvested,
  membersOf,
  served,
  started,
  stoppedAfterTest,
  verdictsOf,
} from "./support.ts";

const reaching = ({ port }, jobs) => ({ fetch: { allowedHosts: [`127.0.0.1:${port}`], attempts: 1 }, jobs });

test.each([
  ["SIGKILL", 2],
  ["SIGTERM", 1],
])("after %s the job is taken up again, and each result is stored once", async (signal, attempts) => {
  const origin = await stoppedAfterTest(startOrigin());
  const sources = { [origin.publish("/a", "a")]: null, [origin.publish("/b", "b")]: null };
  origin.failNext("/b", stall("x"));
  const kg = commandLine();
  const key = await kg.key("admin");
  const env = { KNOWNGOOD_FETCH_ALLOWED_HOSTS: `127.0.0.1:${origin.port}`, KNOWNGOOD_JOBS_LEASE_SECONDS: "2" };
  const first = await kg.serve([], { env });
  const id = await started(connected(first.url, key), sources);
  await eventually(() => origin.statuses("/b").length > 0);
  await first.stop(signal);

  const repo = connected((await kg.serve([], { env })).url, key);
  expect(await ended(repo, id)).toMatchObject({ state: "finished", attempts, progress: { done: 2, total: 2 } });
  expect(await verdictsOf(repo, "a", "b", "x")).toEqual(["good", "good", "unknown"]);
  const writes = (await repo.auditLog()).items.map(({ action }) => action).filter((action) => /^package/.test(action));
  expect(writes).toEqual(["package.add", "package.add"]);
});

test("a failed download is retried within bounds, and a named package keeps all its sources", async () => {
  const origin = await stoppedAfterTest(startOrigin());
  const repo = await (await served(reaching(origin, { retryDelaySeconds: 0 }))).as("curate");
  const sources = { [origin.publish("/a", "a")]: null, [origin.publish("/b", "b")]: null };
  origin.failNext("/b", answer(503));
  expect(await harvested(repo, sources, { package: "acme:pair:1" })).toMatchObject({ state: "finished", attempts: 2 });
  expect(Object.keys(await membersOf(repo, "acme:pair:1"))).toEqual(["a", "b"]);

  const failed = await harvested(repo, { [origin.handle("/c", answer(503))]: null });
  expect(failed).toMatchObject({ state: "failed", attempts: 3, error: { code: "FETCH_FAILED" } });
  origin.publish("/c", "c");
  await repo.retryJob(failed.id);
  expect((await ended(repo, failed.id)).state).toBe("finished");
});

test("cancelling a running job stops its worker", async () => {
  const origin = await stoppedAfterTest(startOrigin());
  const repo = await (await served(reaching(origin, { workers: 1 }))).as("submit");
  const id = await started(repo, { [origin.handle("/a", stall("a"))]: null });
  await eventually(() => origin.requests.length > 0);
  await repo.cancelJob(id);
  expect((await harvested(repo, { "urn:next": "next" })).state).toBe("finished");
  expect(await repo.getJob(id)).toMatchObject({ state: "cancelled", packages: [] });
});

test("a job whose workers keep going silent fails", async () => {
  const { local } = await served({ jobs: { maxAttempts: 1 } });
  const id = await started(local, { "urn:a": "a" }, { queue: "outside" });
  await local.claimJob({ queue: "outside", leaseSeconds: 1 });
  await eventually(async () => (await local.claimJob({ queue: "outside" })) || (await local.getJob(id)).error);
  expect(await local.getJob(id)).toMatchObject({ state: "failed", error: { code: "TIMEOUT" } });
});

test("a server fetches only from the hosts that it allows, also after a redirect", async () => {
  const [allowed, other] = [await stoppedAfterTest(startOrigin()), await stoppedAfterTest(startOrigin())];
  const forbidden = other.publish("/secret", "secret");
  const file = `file://${import.meta.path}`;
  const repo = await (await served(reaching(allowed))).as("submit");
  for (const uri of [forbidden, file]) {
    expect(await codeOf(started(repo, { [uri]: null }))).toBe("FETCH_REFUSED");
    const job = await harvested(repo, { [allowed.redirect("/moved", uri)]: null });
    expect(job).toMatchObject({ state: "failed", attempts: 1, error: { code: "FETCH_REFUSED" } });
  }
  const open = allowed.publish("/a", "a");
  expect(await codeOf(started(await (await served()).as("admin"), { [open]: null }))).toBe("FETCH_REFUSED");
  await harvested(repo, { [open]: null });
  expect(await verdictsOf(repo, "a", "secret")).toEqual(["known", "unknown"]);
  expect(other.requests).toEqual([]);
});

testWith("zip")("the example scanner condemns what it finds, in follow-ups and in its own queue", async () => {
  const { local, url, keyFor, as } = await served({ jobs: { followUps: ["scan"] } });
  const repo = await as("submit");
  const [member, loose] = ["member", "loose"].map((word) => `${word.repeat(100)} EXAMPLE-MALWARE-SIGNATURE`);
  const parent = await harvested(repo, { "urn:a.zip": bytesAt(zipOf({ member, innocent: "innocent" })) });
  const direct = await started(repo, { "urn:loose": loose }, { queue: "scan" });
  const scanner = Bun.spawn([process.execPath, join(import.meta.dir, "../../examples/scanner.ts"), url], {
    env: environment({ KNOWNGOOD_KEY: await keyFor("curate") }),
  });
  afterTest(() => scanner.kill() ?? scanner.exited);
  const [followUp] = (await repo.listJobs({ parentId: parent.id })).items;
  for (const id of [followUp.id, direct])
    expect(await ended(repo, id)).toMatchObject({ state: "finished", metadata: { detections: 1 } });
  expect(await verdictsOf(repo, member, loose, "innocent")).toEqual(["bad", "bad", "known"]);
  expect((await local.files.show(sha256(member))).metadata).toEqual({ detection: "Example.A" });
});

test.each(fronts)("a worker reads the bytes of the job that it claimed, through %s", async (_, open) => {
  const repo = await open();
  await started(repo, { "urn:a": "sample" }, { queue: "outside" });
  await repo.claimJob({ queue: "outside" });
  expect(await new Response(await repo.get(sha256("sample"))).text()).toBe("sample");
});
