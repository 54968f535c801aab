import { afterAll, beforeAll, describe, expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import memoryDriver from "unstorage/drivers/memory";
import { edgeHandler, optionsFrom } from "../../src/app/edge/index.ts";
import { type LocalRepository, open } from "../../src/index.ts";
import { afterTest, digestsOf, eventually, md5Twins, newDataFolder, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startSqld } from "../support/servers.ts";
import { clientOf, startDeno, startWorkerd } from "./edge-support.ts";
import { fill, readRouteTests } from "./read-routes.ts";

let sqld: Awaited<ReturnType<typeof startSqld>>;
let repo: LocalRepository;
let keys: Record<string, string>;

beforeAll(async () => {
  sqld = await startSqld({ auth: true });
  const settings = { catalog: sqld.url, catalogToken: sqld.token, anonymousRole: "none", logLevel: "off" };
  repo = await open({ ...settings, data: newDataFolder(), store: scratchFolder() });
  keys = await fill(repo);
});

afterAll(async () => {
  await repo?.close();
  await sqld?.stop();
});

const good = digestsOf("tool 1");
const variables = (more) => ({ KNOWNGOOD_CATALOG: sqld.url, KNOWNGOOD_CATALOG_TOKEN: sqld.readToken, ...more });

describe("the ordinary server", () => {
  let server: Bun.Server<undefined>;
  beforeAll(() => {
    server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: repo.fetch });
  });
  afterAll(() => server.stop(true));
  readRouteTests(() => ({ client: clientOf(server.url.origin, keys.read), keys }));
});

describe.each([
  ["workerd", startWorkerd],
  ["Deno", startDeno],
])("the edge on %s", (_, start) => {
  let edge: Awaited<ReturnType<typeof start>>;
  let client: ReturnType<typeof clientOf>;
  beforeAll(async () => {
    edge = await start(variables({ KNOWNGOOD_MAX_STALE_SECONDS: "1", KNOWNGOOD_MAX_FILE_BYTES: "4000000" }));
    client = clientOf(edge.url, keys.read);
  });
  afterAll(() => edge?.stop());
  readRouteTests(() => ({ client, keys }));

  test("hashes posted files of every awkward size, several at once and in pieces", async () => {
    const files = [0, 1, 55, 56, 64, 16_384, 16_385, 3_000_001].map((size) => randomBytes(size));
    const inPieces = (file) =>
      ReadableStream.from(
        Array.from({ length: Math.ceil(file.length / 9999) }, (_, at) => file.subarray(at * 9999, (at + 1) * 9999)),
      );
    const answers = await Promise.all(files.map((file) => client.check(inPieces(file))));
    expect(answers).toMatchObject(files.map((file) => ({ ...digestsOf(file), size: file.length, verdict: "unknown" })));
  });

  test("judges a posted file by rule 3, and tells the lookup role no more", async () => {
    const { check } = client;
    expect(await check(md5Twins[0])).toMatchObject({ verdict: "good", matchedBy: "sha256", packages: ["acme:twin:1"] });
    expect(await check(md5Twins[1])).toMatchObject({ verdict: "unknown" });
    expect(await check("listed")).toMatchObject({ verdict: "known", matchedBy: "md5" });
    expect(await check("worm", { key: keys.lookup })).toMatchObject({ verdict: "bad", tags: [], packages: [] });
    expect(await check("worm", { key: null })).toMatchObject({ status: 401 });
  });

  test("refuses a file that is wrapped or too large", async () => {
    const form = new FormData();
    form.set("file", new Blob(["worm"]));
    const alone = { keepalive: false };
    expect(await client.check(form, alone)).toMatchObject({ code: "UNSUPPORTED_FORMAT" });
    const encoded = { ...alone, headers: { "content-encoding": "gzip" } };
    expect(await client.check(Bun.gzipSync("worm"), encoded)).toMatchObject({ code: "UNSUPPORTED_FORMAT" });
    expect(await client.check(Buffer.alloc(4_000_001), alone)).toMatchObject({ code: "LIMIT_EXCEEDED" });
  });

  test("has no route that writes or gives stored bytes", async () => {
    const { key } = await repo.keys.create({ role: "admin" });
    expect(await client.status("/v1/jobs", { key, method: "POST" })).toBe(404);
    expect(await client.status(`/v1/files/${good.sha256}/content`, { key })).toBe(404);
  });

  test("a new tag and a revocation arrive", async () => {
    const { key, id } = await repo.keys.create({ role: "lookup" });
    const hash = sha256("tool 2");
    await eventually(async () => (await client.verdict(hash, { key })) === "good");
    await repo.tag(hash, { add: ["infected"] });
    await repo.keys.revoke(id);
    await eventually(async () => (await client.verdict(hash)) === "bad");
    await eventually(async () => (await client.verdict(hash, { key })) === "UNAUTHENTICATED");
    await repo.tag(hash, { remove: ["infected"] });
    expect(await repo.verdicts([hash])).toEqual(["good"]);
  });

  test("a frozen or dead catalog is a 503 on every route, and the edge recovers", async () => {
    const { sha1, md5 } = digestsOf(randomBytes(8));
    const paths = [`/v1/verdicts/${md5}`, `/rs/level-0/files/isKnownGood/${sha1}`, `/lookup/md5/${md5}`, "/readyz"];
    const statuses = () =>
      Promise.all([
        ...paths.map((path) => client.status(path)),
        client.status("/v1/files?match=red"),
        client.status("/v1/verdicts", { method: "POST", body: md5, keepalive: false }),
        client.status("/v1/check", { method: "POST", body: md5, keepalive: false }),
      ]);
    afterTest(() => sqld.restart());
    sqld.freeze();
    // Until its main thread has taken the signal, the others go on answering.
    await eventually(async () => /\) T /.test(await Bun.file(`/proc/${sqld.pid}/stat`).text()));
    expect(await statuses()).toEqual(Array(7).fill(503));
    await sqld.kill();
    expect(await statuses()).toEqual(Array(7).fill(503));
    await eventually(async () => (await client.verdict(good.sha256)) === "CATALOG_UNAVAILABLE");
    await sqld.restart();
    expect(await statuses()).toEqual([200, 204, 404, 200, 200, 200, 200]);
    expect(await edge.output()).not.toMatch(/INTERNAL|different request|hung/);
  });
});

describe("the edge's options", () => {
  const edgeWith = (options, key = keys.read) =>
    clientOf("http://edge.test", key, edgeHandler({ ...optionsFrom(variables()), logLevel: "off", ...options }));

  test("instances share a driver, and trust an entry for exactly the stated time", async () => {
    const cache = memoryDriver();
    const age = (milliseconds) => {
      for (const [name, text] of cache.getInstance())
        cache.getInstance().set(name, JSON.stringify({ ...JSON.parse(text), askedAt: Date.now() - milliseconds }));
    };
    const { key, id } = await repo.keys.create({ role: "read" });
    const ask = async () => {
      const client = edgeWith({ cache, maxStaleSeconds: 3600 });
      const record = await client.json(`/v1/files/${sha256("late")}`);
      return [
        await client.verdict(sha256("late")),
        record.verdict ?? record.code,
        await client.status("/info", { key }),
      ];
    };
    expect(await ask()).toEqual(["unknown", "NOT_FOUND", 200]);
    await repo.add(scratchFolder({ late: "late" }), { package: "acme:late:1" });
    await repo.keys.revoke(id);
    age(3_000_000);
    expect(await ask()).toEqual(["unknown", "NOT_FOUND", 200]);
    age(3_600_000);
    expect(await ask()).toEqual(["good", "good", 401]);
    expect(JSON.stringify([...cache.getInstance()])).not.toContain(key);
    await repo.remove("acme:late:1");
    age(-600_000);
    expect(await ask()).toEqual(["unknown", "NOT_FOUND", 401]);
  });

  test("with no staleness allowed, a revocation holds at once", async () => {
    const { key, id } = await repo.keys.create({ role: "read" });
    const client = edgeWith({ maxStaleSeconds: 0 }, key);
    expect(await client.verdict(good.md5)).toBe("good");
    await repo.keys.revoke(id);
    expect(await client.verdict(good.md5)).toBe("UNAUTHENTICATED");
  });

  test("a cache that fails or hangs changes no answer", async () => {
    for (const broken of [() => Promise.reject(new Error("down")), () => new Promise(() => undefined)]) {
      const cache = { ...memoryDriver(), getItem: broken, setItem: broken };
      expect(await edgeWith({ cache }).verdict(good.md5)).toBe("good");
    }
  });

  test("callers without a key have only what is configured, even from this process", async () => {
    expect(await edgeWith({}, null).verdict(good.md5)).toBe("UNAUTHENTICATED");
    const anyone = edgeWith({ anonymousRole: "lookup" }, null);
    expect([await anyone.verdict(good.md5), await anyone.status("/v1/vendors")]).toEqual(["good", 401]);
  });

  test("a refused token or an empty database is a 503, and another catalog's entries are not used", async () => {
    expect(await edgeWith({ catalogToken: undefined }).verdict(good.md5)).toBe("CATALOG_UNAVAILABLE");
    const other = await startSqld();
    afterTest(() => other.stop());
    const cache = memoryDriver();
    expect(await edgeWith({ cache }).verdict(good.md5)).toBe("good");
    const client = edgeWith({ cache, catalog: other.url, catalogToken: undefined, anonymousRole: "read" }, null);
    expect(await client.verdict(good.md5)).toBe("CATALOG_UNAVAILABLE");
    await opened({ catalog: other.url, store: scratchFolder() });
    expect(await client.verdict(good.md5)).toBe("unknown");
  });

  test("a wrong option is named", () => {
    expect(() => edgeHandler(optionsFrom({}))).toThrow("catalog: expected an http(s):// or libsql:// URL");
    expect(() => edgeHandler(optionsFrom(variables({ KNOWNGOOD_ANONYMOUS_ROLE: "all" })))).toThrow("anonymousRole");
    expect(() => edgeHandler(optionsFrom(variables({ KNOWNGOOD_MAX_STALE_SECONDS: "1m" })))).toThrow("maxStaleSeconds");
    expect(() => edgeWith({ cache: "redis" })).toThrow("expected an unstorage driver");
  });
});
