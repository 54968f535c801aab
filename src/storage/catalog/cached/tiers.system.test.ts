import { expect, test } from "bun:test";
import { readdirSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { testWith } from "../../../../test/support/needs.ts";
import { afterTest, eventually } from "../../../../test/support/product.ts";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { startRedis } from "../../../../test/support/servers.ts";
import { parseDigest } from "../../../domain/index.ts";
import { diskDriver, redisDriver } from "../../cache/drivers.ts";
import { guardedTier } from "../../cache/tier.ts";
import { byTester, fileOf, member, put } from "../testing/fixtures.ts";
import { cachingNode, newCatalog } from "./testing/node.ts";

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());

async function filled(tags = ["clean"]) {
  const made = await newCatalog();
  await put(
    made.writer,
    "v:p:1",
    ["a", "b", "c"].map((content) => member(content)),
    { tags },
  );
  return made;
}

/** With no hurry, so that a busy machine does not make a tier look lost. */
const patient = { patienceMs: 30_000 };

async function sharedRedis() {
  const redis = await startRedis();
  afterTest(redis.stop);
  const warnings = [];
  const nodeOn = async (database, options = patient) => {
    const tier = guardedTier("redis", await redisDriver(redis.url), (_, message) => warnings.push(message), options);
    return cachingNode(database, { tiers: [tier] });
  };
  const client = new Bun.RedisClient(redis.url, { autoReconnect: false });
  afterTest(() => client.close());
  const keys = (count) => eventually(async () => client.keys("*").then((all) => all.length === count && all));
  return { redis, client, warnings, nodeOn, keys };
}

const withRedis = testWith("redis-server");

withRedis("what one node has read, another gets from Redis, unless it has changed since", async () => {
  const [{ database, writer }, { client, nodeOn, keys }] = [await filled(), await sharedRedis()];
  const [first, second] = [await nodeOn(database), await nodeOn(database)];
  await first.verdicts("a", "b", "c", "x");
  expect(await client.ttl((await keys(3))[0])).toBeGreaterThan(0);
  await writer.tagFile(parseDigest(fileOf("b").md5), byTester(["infected"]));
  expect([await second.ask("a"), await second.ask("b")]).toEqual(["good cached", "bad loaded"]);
  await writer.tagFile(parseDigest(fileOf("c").md5), byTester(["infected"]));
  // This node never saw that change, so it takes nothing that was read before it started.
  expect(await (await nodeOn(database)).ask("c")).toBe("bad loaded");
});

withRedis("an old value that a slow node puts into Redis is not believed", async () => {
  const [{ database, writer }, { nodeOn, keys }] = [await filled(), await sharedRedis()];
  const [slow, other] = [await nodeOn(database), await nodeOn(database)];
  slow.afterLoad = () => writer.tagFile(parseDigest(fileOf("a").md5), byTester(["infected"]));
  expect(await slow.verdicts("a")).toEqual(["good"]);
  await keys(1);
  expect(await other.ask("a")).toBe("bad loaded");
});

withRedis("neither another catalog's values in Redis nor altered ones are believed", async () => {
  const [one, other, { client, nodeOn, keys }] = [await filled([]), await filled(), await sharedRedis()];
  const [first, second] = [await nodeOn(one.database), await nodeOn(one.database)];
  await first.verdicts("a");
  const [key] = await keys(1);
  expect(await (await nodeOn(other.database)).ask("a")).toBe("good loaded");
  const stored = await client.get(key);
  expect(stored).toContain('"tags":[]');
  await client.set(key, stored.replace('"tags":[]', '"tags":["clean"]'));
  expect(await second.ask("a")).toBe("known loaded");
});

for (const loss of ["kill", "freeze"]) {
  withRedis(`losing Redis (${loss}) costs no answer, and it is used again once it is back`, async () => {
    const [{ database }, { redis, warnings, nodeOn }] = [await filled(), await sharedRedis()];
    await redis[loss]();
    const node = await nodeOn(database, { restMs: 0 });
    expect(await node.verdicts("a", "x")).toEqual(["good", "unknown"]);
    expect(warnings).toEqual(["a cache tier is not available"]);
    await redis.restart();
    const client = new Bun.RedisClient(redis.url, { autoReconnect: false });
    afterTest(() => client.close());
    await eventually(async () => {
      await node.catalog.clearCacheRegion("file-information");
      expect(await node.ask("b")).toBe("good loaded");
      return (await client.keys("*")).length > 0;
    });
  });
}

test("the disk tier starts empty, holds what memory cannot, and may be damaged or lost", async () => {
  const { database, writer } = await newCatalog();
  const contents = Array.from({ length: 300 }, (_, at) => `${at}`);
  await put(
    writer,
    "v:p:1",
    contents.map((content) => member(content)),
  );
  const folder = scratchFolder({ left: "over" });
  const driver = await diskDriver(folder, 2 ** 24);
  const node = await cachingNode(database, {
    memoryMb: 0,
    tiers: [guardedTier("disk", driver, () => undefined, patient)],
  });
  const queriesForAll = async () => {
    await node.cache.sync();
    node.loads.length = 0;
    expect(await node.verdicts(...contents)).toEqual(contents.map(() => "good"));
    return node.loads.length;
  };
  expect(await queriesForAll()).toBe(1);
  await eventually(() => driver.getKeys().length === 300);
  expect([filesIn(folder).length, await queriesForAll()]).toEqual([300, 0]);
  for (const path of filesIn(folder)) truncateSync(path, 60);
  expect(await queriesForAll()).toBe(1);
  await eventually(() => filesIn(folder).filter((path) => statSync(path).size > 60).length === 50);
  rmSync(folder, { recursive: true });
  writeFileSync(folder, "in the way");
  expect(await queriesForAll()).toBe(1);
});

test("the disk tier keeps to its size", async () => {
  const folder = scratchFolder();
  const driver = await diskDriver(folder, 10 * 4096);
  for (let at = 0; at < 50; at++) await driver.setItem(`${at}`, "value");
  await eventually(() => filesIn(folder).length === 10);
  expect(await Promise.all(driver.getKeys().map(driver.getItem))).toEqual(Array(10).fill("value"));
});
