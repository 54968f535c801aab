import { expect, test } from "bun:test";
import { connect } from "../../src/index.ts";
import { testWith } from "../support/needs.ts";
import { digestsOf, eventually, run, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startRedis } from "../support/servers.ts";
import { newCluster, started, underLoad } from "./support.ts";

testWith("redis-server")("three nodes on sqld and Redis act as one", async () => {
  const redis = await started(startRedis());
  const { kg, key, threeNodes } = await newCluster({
    auth: true,
    env: { KNOWNGOOD_CACHE_REDIS: redis.url, KNOWNGOOD_CACHE_ENABLED: "true" },
  });
  const nodes = await threeNodes();
  const [one, two, three] = nodes;
  const onAll = (ask) => Promise.all(nodes.map(ask));
  const recorded = (node) => node.json(`/v1/files/${sha256("b")}`).then((body) => body.verdict ?? body.code);
  const allSay = (verdict) =>
    onAll((node) =>
      Promise.all([node.comesToSay("b", verdict), eventually(async () => (await recorded(node)) === verdict)]),
    );

  expect(await onAll(recorded)).toEqual(["NOT_FOUND", "NOT_FOUND", "NOT_FOUND"]);
  await connect(one.url, { key }).add(scratchFolder({ b: "b" }));
  expect([await one.verdict(sha256("b")), await recorded(one)]).toEqual(["good", "good"]);
  await allSay("good");
  expect(await (await three.request(`/v1/files/${sha256("b")}/content`, { key })).text()).toBe("b");
  expect((await run(["tag", sha256("b"), "--add", "infected", "--server", two.url, "--key", key])).status).toBe(0);
  expect([await two.verdict(sha256("b")), await recorded(two)]).toEqual(["bad", "bad"]);
  await allSay("bad");

  const region = async (node) => (await node.admin("cache")).items.find((item) => item.region === "file-information");
  await onAll((node) =>
    eventually(
      async () => (await recorded(node)) && (await region(node)).hitRate > 0 && (await region(node)).entries > 0,
    ),
  );
  expect(await one.admin("cache/file-information", { method: "DELETE" })).toEqual({ cleared: "file-information" });
  await onAll((node) => eventually(async () => (await region(node)).entries === 0));
  expect((await one.admin("cache/other", { method: "DELETE" })).code).toBe("NOT_FOUND");
  await redis.kill();
  expect(await onAll(recorded)).toEqual(["bad", "bad", "bad"]);

  const listed = await eventually(() =>
    three
      .admin("nodes")
      .then(({ items }) => items.length === 3 && items.every(({ lag, url }) => lag === 0 && url) && items),
  );
  expect(listed).toMatchObject([
    { id: "one", url: one.url, replica: true, alive: true },
    { id: "three", url: three.url, replica: false, alive: true },
    { id: "two", url: two.url, replica: true, alive: true },
  ]);

  const other = await kg.key("lookup");
  const allAnswer = (answer) =>
    onAll((node) => eventually(async () => (await node.verdict(sha256("a"), { key: other })) === answer));
  await allAnswer("good");
  for (const path of ["nodes", "cache", "backends"])
    expect((await one.admin(path, { key: other })).code).toBe("FORBIDDEN");
  await kg.ok("keys", "revoke", other);
  await allAnswer("UNAUTHENTICATED");

  expect((await two.stop()).status).toBe(0);
  await eventually(async () => (await one.admin("nodes")).items.length === 2);
});

test("each step of a job may come to another node", async () => {
  const { key, node } = await newCluster({ env: { KNOWNGOOD_JOBS_WORKERS: "0" } });
  const [one, two, worker] = await Promise.all([
    node("one", ["--replica"]),
    node("two", ["--replica"]),
    node("worker", ["--replica"], { KNOWNGOOD_JOBS_WORKERS: "1" }),
  ]);
  await Promise.all([one, two, worker].map((each) => each.inStep()));
  for (const content of ["x", "y", "z"]) {
    const { id } = await one.json("/v1/jobs", { key, json: {} });
    const { uploadUrl } = await two.json(`/v1/jobs/${id}/sources`, {
      key,
      json: { uri: `urn:test:${content}`, content: { sha1: digestsOf(content).sha1 } },
    });
    expect(uploadUrl).toStartWith(two.url);
    expect((await fetch(uploadUrl.replace(two.url, one.url), { method: "PUT", body: content })).ok).toBe(true);
    expect((await two.json(`/v1/jobs/${id}/start`, { key, method: "POST" })).state).toBe("queued");
    await eventually(async () => (await one.json(`/v1/jobs/${id}`, { key })).state === "finished");
    await one.comesToSay(content, "good");
  }
});

test("kill -9 of a node or of the primary under load loses no acknowledged write", async () => {
  const { sqld, kg, threeNodes } = await newCluster();
  const nodes = await threeNodes();
  const acknowledged = [];
  const statuses = new Set();
  const stop = underLoad(3, async (count) => {
    const response = await nodes[count % 3].infect(`${count}`).catch(() => undefined);
    if (response) statuses.add(response.status);
    if (response?.ok) acknowledged.push(sha256(`${count}`));
    else await Bun.sleep(10);
  });
  const someMore = (enough = acknowledged.length + 6) => eventually(() => acknowledged.length >= enough);
  await someMore();
  await Promise.all(
    [0, 2].map(async (at) => {
      await nodes[at].stop("SIGKILL");
      nodes[at] = await nodes[at].startAgain();
    }),
  );
  await someMore();
  await sqld.restart();
  await someMore();
  await stop();
  expect([...statuses].filter((status) => status !== 503)).toEqual([200]);
  expect(await kg.verdicts(...acknowledged)).toEqual(acknowledged.map(() => "bad"));
  for (const node of nodes) {
    await eventually(async () =>
      (await node.json("/v1/verdicts", { json: { hashes: acknowledged } })).verdicts?.every(
        (verdict) => verdict === "bad",
      ),
    );
  }
  await kg.ok("verify");
});

test("sqld's token is needed, and never shown", async () => {
  const { sqld, kg, env, node } = await newCluster({ auth: true });
  const as = (token, ...args) => run([...args, "--data", kg.data], { env: { ...env, KNOWNGOOD_CATALOG_TOKEN: token } });
  const wrong = `${sqld.token.slice(0, -8)}AAAAAAAA`;
  for (const result of [
    await as(undefined, "lookup", sha256("a")),
    await as(wrong, "lookup", sha256("a")),
    await as(sqld.readToken, "tag", sha256("a"), "--add", "x"),
  ]) {
    expect(result).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining("catalog_token") });
    expect(result.stderr).not.toContain(wrong.slice(0, 30));
  }
  const inUrl = `${sqld.url.replace("http", "libsql")}?tls=0&authToken=${sqld.token}`;
  expect((await as(undefined, "lookup", sha256("a"), "--catalog", inUrl)).status).toBe(0);

  const reader = await node("reader", ["--replica", "--readonly"], { KNOWNGOOD_CATALOG_TOKEN: sqld.readToken });
  await reader.inStep();
  expect((await (await reader.infect("a")).json()).code).toBe("READ_ONLY");
  await kg.ok("tag", sha256("a"), "--add", "infected");
  await reader.comesToSay("a", "bad");
});
