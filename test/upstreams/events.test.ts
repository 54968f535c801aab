import { expect, test } from "bun:test";
import { text } from "node:stream/consumers";
import { bash } from "../../bench/support/systems.ts";
import { connect } from "../../src/index.ts";
import { answer } from "../../src/network/download/testing/origin.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, digestsOf, eventually, opened, rejection, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { onCatalog } from "../upkeep/support.ts";
import { origin } from "./support.ts";

const listOf = (...hashes) => new Blob([hashes.join("\n")]).stream();
const brief = ({ items }) => items.map(({ sha256, md5, from, to }) => [sha256 ?? md5, from, to]);

test("a cursor follows each file that turns bad, or stops being bad or good", async () => {
  const repo = await opened({ threads: 1 });
  await repo.add(scratchFolder({ a: "a", b: "b" }), { package: "acme:tool:1" });
  const start = await repo.verdictEvents();
  expect(start).toEqual({ items: [], cursor: "0", more: false });
  await repo.import(listOf(digestsOf("a").md5), { name: "feed", verdict: "bad", dryRun: true });
  expect((await repo.verdictEvents()).items).toEqual([]);

  await repo.import(listOf(digestsOf("a").md5, digestsOf("new").md5), { name: "feed", verdict: "bad" });
  const turned = await repo.verdictEvents({ cursor: start.cursor });
  expect(brief(turned)).toEqual([
    [digestsOf("new").md5, "unknown", "bad"],
    [sha256("a"), "good", "bad"],
  ]);
  expect(turned.items[1]).toMatchObject(digestsOf("a"));
  await repo.remove("feed");
  await repo.tag(sha256("b"), { verdict: "known" });
  const first = await repo.verdictEvents({ cursor: turned.cursor, limit: 2 });
  const rest = await repo.verdictEvents({ cursor: first.cursor });
  expect([first.more, rest.more]).toEqual([true, false]);
  expect([...brief(first), ...brief(rest)].sort()).toEqual(
    [
      [sha256("a"), "bad", "good"],
      [digestsOf("new").md5, "bad", "unknown"],
      [sha256("b"), "good", "known"],
    ].sort(),
  );
  expect(await repo.verdictEvents({ cursor: "now" })).toEqual({ items: [], cursor: rest.cursor, more: false });
  for (const cursor of ["-1", "x", "99"])
    expect((await rejection(repo.verdictEvents({ cursor }))).code).toBe("BAD_REQUEST");

  onCatalog(repo.data, "update verdict_events set at = 1");
  await commandLine(repo.data).ok("gc");
  expect((await rejection(repo.verdictEvents({ cursor: turned.cursor }))).message).toMatch(
    /some after this cursor are gone/,
  );
  expect((await repo.verdictEvents({ cursor: rest.cursor })).items).toEqual([]);
});

testWith("openssl")("a webhook is signed, tried again, and sent once by two servers", async () => {
  const receiver = await origin();
  const received = [];
  const url = receiver.handle("/hook", async (request, response) => {
    received.push({ headers: request.headers, body: await text(request) });
    response.end();
  });
  receiver.failNext("/hook", answer(500));
  const secret = "sixteen characters";
  const env = {
    KNOWNGOOD_WEBHOOKS_URLS: url,
    KNOWNGOOD_WEBHOOKS_SECRET: secret,
    KNOWNGOOD_FETCH_ALLOWED_HOSTS: "127.0.0.1",
  };
  const kg = commandLine(undefined, { env });
  await kg.ok("add", scratchFolder({ a: "a", b: "b" }));
  const key = await kg.key("admin");
  const servers = await Promise.all([kg.serve(), kg.serve()]);
  await kg("tag", sha256("a"), "--verdict", "bad");
  const waiting = async () =>
    /webhook_waiting_events\{.*\} (\d+)/.exec(await (await servers[0].request("/metrics", { key })).text())[1];
  await eventually(async () => (await waiting()) === "0");
  const [{ headers, body }] = received;
  const SIGNED = `${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${body}`;
  const expected = await bash(`printf %s "$SIGNED" | openssl dgst -sha256 -hmac "${secret}" -binary | base64`, ".", {
    SIGNED,
  });
  expect([headers["webhook-signature"], receiver.statuses()]).toEqual([`v1,${expected.trim()}`, [500, 200]]);
  await using remote = connect(servers[1].url, { key });
  expect(JSON.parse(body).items).toEqual((await remote.verdictEvents()).items);

  await Promise.all(servers.map((server) => server.stop()));
  await kg("tag", sha256("b"), "--verdict", "bad");
  await kg.serve();
  await eventually(() => received.length === 2);
  expect(brief(JSON.parse(received[1].body))).toEqual([[sha256("b"), "good", "bad"]]);
});

test("a server does not start with a webhook that has no secret, or that the guard refuses", async () => {
  const { url } = await origin();
  const start = (env) =>
    commandLine(undefined, { env: { KNOWNGOOD_WEBHOOKS_URLS: url, ...env } })("serve", "--port", 0);
  expect(await start()).toMatchObject({ status: 2, stderr: expect.stringContaining("webhooks.secret") });
  expect(await start({ KNOWNGOOD_WEBHOOKS_SECRET: "sixteen characters" })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("allowed_hosts"),
  });
});
