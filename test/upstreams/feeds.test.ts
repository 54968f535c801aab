import { expect, test } from "bun:test";
import { connect } from "../../src/index.ts";
import { answer } from "../../src/network/download/testing/origin.ts";
import { commandLine, eventually, opened, rejection, sha256 } from "../support/product.ts";
import { holds, origin } from "./support.ts";

const listOf = (count, from = 0) =>
  Array.from({ length: count }, (_, at) => `${sha256(`evil ${from + at}`)}\n`).join("");

test("a feed that comes back empty, far smaller or as a web page keeps its set until it is forced", async () => {
  const [server, repo] = [await origin(), await opened()];
  await repo.upstreams.add("feed", server.publish("/recent.txt", listOf(10)), { list: true, verdict: "bad" });
  expect(await repo.upstreams.refresh()).toMatchObject({
    sets: [{ name: "feed", members: 10 }],
    verdictChanges: [{ to: "bad", count: 10 }],
  });
  expect((await repo.upstreams.refresh()).sets).toEqual([]);
  expect(server.statuses()).toEqual([200, 304]);
  for (const body of ["", "# nothing today\n", "<html><body>Log in</body></html>", listOf(4)]) {
    server.publish("/recent.txt", body);
    expect([(await repo.upstreams.refresh()).failed, (await repo.sets.show("feed")).memberCount]).toEqual([1, 10]);
  }
  expect((await repo.upstreams.list())[0].state.failure.message).toMatch(
    /has 4 rows.* has 10 rows.*refresh feed --force/,
  );
  expect((await repo.upstreams.refresh("feed", { force: true, dryRun: true })).verdictChanges).toMatchObject([
    { from: "bad", count: 6 },
  ]);
  expect((await repo.upstreams.refresh("feed", { force: true })).sets).toMatchObject([{ members: 4 }]);
  await repo.remove("feed");
  expect((await repo.upstreams.refresh()).sets).toMatchObject([{ members: 4 }]);
});

test("one upstream's failure does not stop the next, also through a server", async () => {
  const [server, kg] = [await origin(), commandLine()];
  const key = await kg.key("curate");
  await using remote = connect((await kg.serve()).url, { key, threads: 1 });
  await remote.upstreams.add("gone", `${server.url}/gone`, { list: true });
  await remote.upstreams.add("feed", server.publish("/a.gz", Bun.gzipSync(listOf(2))), { list: true, name: "Recent" });
  await remote.upstreams.add("tool", server.publish("/tool", "tool"), { allowUnsigned: true, package: "acme:tool:1" });
  expect(await remote.upstreams.refresh()).toMatchObject({
    failed: 1,
    sets: [{ name: "Recent" }],
    packages: [{ name: "acme:tool:1" }],
  });
  await remote.upstreams.refresh();
  expect(server.statuses()).toEqual([404, 200, 200, 404, 304, 304]);
});

test("what would vouch unsigned, leak a secret or never apply is refused when it is named", async () => {
  const repo = await opened();
  const url = "https://feeds.example/list";
  for (const [place, options, message] of [
    [url, { list: true, verdict: "good" }, /--allow-unsigned/],
    [url, { list: true, tags: ["Clean"] }, /--allow-unsigned/],
    [url, {}, /--allow-unsigned/],
    [url, { list: true, every: "6" }, /no duration/],
    [url, { list: true, every: "0s" }, /no duration/],
    [url, { list: true, suite: "stable" }, /--suite does not apply to a list/],
    [`apt+${url}`, { list: true }, /plain URL/],
    [`${url}?api_key=hunter2`, { list: true }, /no password or token/],
    ["https://hunter2@feeds.example/", { list: true }, /no password or token/],
    [`${url}/\${UPSTREAM_KEY}`, { allowUnsigned: true }, /stands for the user/],
    [`${url}?token=\${HOME}`, { list: true }, /UPSTREAM_/],
    ["ftp://me:hunter2@feeds.example/", { list: true }, /is no upstream/],
  ]) {
    const error = await rejection(repo.upstreams.add("feed", place, options));
    expect([error.message, error.message.includes("hunter2")]).toEqual([expect.stringMatching(message), false]);
  }
  expect(await repo.upstreams.list()).toEqual([]);
});

test("a token in a URL's query is sent, and neither stored nor shown", async () => {
  const [server, kg] = [await origin(), commandLine()];
  const outputs = [await kg.ok("add", `${server.publish("/tool", "tool")}?version=2&access_token=hunter2`, "--json")];
  outputs.push(await kg("add", `${server.url}/gone?X-Amz-Signature=hunter2`, "--json"));
  expect(server.requests[0].url).toBe("/tool?version=2&access_token=hunter2");
  expect([JSON.stringify(outputs).includes("hunter2"), holds(kg.data, "hunter2")]).toEqual([false, false]);
  expect(holds(kg.data, "/tool?version=2")).toBe(true);
});

test("two servers refresh a feed once between them, and show its failure", async () => {
  const [server, kg] = [await origin(), commandLine(undefined, { env: { KNOWNGOOD_JOBS_MAX_ATTEMPTS: "1" } })];
  await kg.ok(
    "upstreams",
    "add",
    "feed",
    server.publish("/list", listOf(3)),
    "--list",
    "--verdict",
    "bad",
    "--every",
    "1h",
  );
  await kg.ok("upstreams", "add", "down", server.handle("/down", answer(403)), "--list", "--every", "1s");
  const key = await kg.key("admin");
  const [one] = await Promise.all([kg.serve(), kg.serve()]);
  const jobsOf = async (name) =>
    (await one.json("/v1/jobs", { key })).items.filter(({ options }) => options.upstream === name);
  await eventually(async () => (await jobsOf("down")).filter(({ state }) => state === "failed").length >= 2);
  await eventually(async () => (await jobsOf("feed"))[0]?.state === "finished");
  expect(await jobsOf("feed")).toMatchObject([{ verdictChanges: [{ to: "bad", count: 3 }] }]);
  expect([server.statuses("/list"), await one.verdict(sha256("evil 0"), { key })]).toEqual([[200], "bad"]);
  const text = async (path) => (await one.request(path, { key, headers: { accept: "text/html" } })).text();
  expect(await text("/metrics")).toContain(
    'knowngood_upstream_failing{upstream="feed"} 0\nknowngood_upstream_failing{upstream="down"} 1',
  );
  expect(await text("/")).toContain("answered 403");
});

test("a server refreshes what was named over HTTP only from its allowed hosts", async () => {
  const [server, kg] = [await origin(), commandLine()];
  const key = await kg.key("curate");
  await using remote = connect((await kg.serve()).url, { key });
  await remote.upstreams.add("feed", server.publish("/list", listOf(1)), { list: true, every: "1h", guarded: false });
  const failure = await eventually(async () => (await remote.upstreams.list())[0].state.failure);
  expect([failure.code, server.requests]).toEqual(["FETCH_REFUSED", []]);
});
