import { Database } from "bun:sqlite";
import { describe, expect, test } from "bun:test";
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { testWith } from "./support/needs.ts";
import {
  commandLine,
  digestsOf,
  eventually,
  md5Twins,
  opened,
  rejection,
  run,
  sha256,
  spawn,
} from "./support/product.ts";
import { scratchFolder } from "./support/scratch.ts";

const listOf = (...lines) => join(scratchFolder({ list: `${lines.join("\n")}\n` }), "list");
const verdictsOf = async (repo, ...hashes) => (await repo.lookup(hashes)).map(({ verdict }) => verdict);
const checked = async (repo, content) => (await Array.fromAsync(repo.check(scratchFolder({ file: content }))))[0];

function edit(data, statement) {
  using catalog = new Database(join(data, "catalog.db"));
  catalog.run(`pragma busy_timeout = 30000; ${statement}`);
}

function removeCatalog(data) {
  for (const name of readdirSync(data)) if (name.startsWith("catalog.db")) rmSync(join(data, name));
}

describe("rule 1: an error is never a verdict", () => {
  test("a malformed hash is an error in its slot", async () => {
    const kg = commandLine();
    await kg.ok("add", scratchFolder({ a: "a" }));
    const good = sha256("a");
    const result = await kg("lookup", good.slice(1), good, `${good}0`, good.replace(/.$/, "g"), "", "--json");
    expect(result.items.map((item) => item.verdict ?? item.error.code)).toEqual([
      "BAD_DIGEST",
      "good",
      "BAD_DIGEST",
      "BAD_DIGEST",
      "BAD_DIGEST",
    ]);
    expect(result.status).toBe(2);
    const server = await kg.serve();
    await server.indexReady();
    expect((await server.request(`/v1/verdicts/${good.slice(1)}`)).status).toBe(400);
    const batch = await server.request("/v1/verdicts", { method: "POST", body: `${good}\nzz\n\n${good}0\n${good}` });
    expect(await batch.text()).toBe("good\ninvalid\ninvalid\ninvalid\ngood\n");
  });

  test("a file that cannot be read is an error, and the rest are checked", async () => {
    const folder = scratchFolder({ a: "a" });
    symlinkSync("loop", join(folder, "loop"));
    const { items, status } = await (await commandLine().created())(
      "check",
      join(folder, "gone"),
      join(folder, "loop"),
      join(folder, "a"),
      "--json",
    );
    expect(items.map((item) => item.verdict ?? item.error.code)).toEqual(["UNREADABLE", "UNREADABLE", "unknown"]);
    expect(status).toBe(2);
  });

  test.each([
    ["overwritten", (data) => writeFileSync(join(data, "catalog.db"), Buffer.alloc(100_000, 7))],
    ["emptied", (data) => writeFileSync(join(data, "catalog.db"), "")],
    ["deleted", () => undefined],
  ])("a catalog that was %s gives no answer", async (_, damage) => {
    const kg = commandLine();
    await kg.ok("add", scratchFolder({ a: "a" }));
    removeCatalog(kg.data);
    damage(kg.data);
    for (const args of [
      ["lookup", sha256("a")],
      ["check", scratchFolder({ a: "a" })],
      ["serve", "--port", 0],
    ]) {
      expect(await kg(...args)).toMatchObject({
        status: 2,
        stdout: "",
        stderr: expect.stringContaining("CATALOG_UNAVAILABLE"),
      });
    }
  });

  test("a server that loses its catalog answers 503 and is not ready, then recovers", async () => {
    const kg = commandLine();
    await kg.ok("add", scratchFolder({ a: "a" }));
    const server = await kg.serve();
    await server.indexReady();
    edit(kg.data, "alter table changes rename to c; alter table file_digests rename to d");
    // Each index notices at its own next look at the log.
    await eventually(async () => (await server.json("/readyz")).digestIndex.state === "failing");
    expect((await server.request("/readyz")).status).toBe(503);
    const { sha1 } = digestsOf("b");
    for (const path of [
      `/v1/verdicts/${sha256("a")}`,
      `/v1/verdicts/${sha1}`,
      `/v1/files/${sha1}`,
      `/rs/level-0/files/isKnownGood/${sha1}`,
      `/lookup/sha1/${sha1}`,
    ]) {
      expect([path, (await server.request(path)).status]).toEqual([path, 503]);
    }
    edit(kg.data, "alter table c rename to changes; alter table d rename to file_digests");
    await server.indexReady();
    expect(await server.verdict(sha256("a"))).toBe("good");
  });

  test("a server that is not knowngood gives no answer", async () => {
    using other = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => Response.json({ answers: [] }) });
    expect(await run(["lookup", sha256("a"), "--server", other.url.href])).toMatchObject({ status: 2, stdout: "" });
  });
});

describe("rule 2: every tag has an origin", () => {
  test("removing an origin takes back exactly what it gave", async () => {
    const repo = await opened();
    await repo.add(scratchFolder({ shared: "shared", own: "own" }), { package: "a:one:1", tags: ["one"] });
    await repo.add(scratchFolder({ shared: "shared" }), { package: "a:two:1", tags: ["two"], verdict: "known" });
    await repo.tag(sha256("shared"), { add: ["mine"] });
    const tags = async () => (await repo.lookup([sha256("shared")]))[0].tags;
    expect(await tags()).toEqual(["clean", "mine", "one", "two"]);
    expect(await repo.remove("A:ONE:1")).toMatchObject({ kind: "package", name: "a:one:1", members: 2, forgotten: 1 });
    expect(await tags()).toEqual(["mine", "two"]);
    await repo.remove("a:two:1");
    expect(await verdictsOf(repo, sha256("shared"), sha256("own"))).toEqual(["known", "unknown"]);
    await repo.tag(sha256("shared"), { remove: ["mine"] });
    expect(await repo.files.show(sha256("shared"))).toBeUndefined();
    expect(await repo.stats()).toMatchObject({ files: 0, packages: 0, vendors: 0 });
  });

  test("an infected package passes on neither that tag nor clean", async () => {
    const repo = await opened();
    await repo.add(scratchFolder({ a: "a" }), { package: "a:one:1", tags: ["bundle"] });
    await repo.tag("a:one:1", { add: ["infected"] });
    expect((await repo.lookup([sha256("a")]))[0]).toMatchObject({ verdict: "unknown", tags: ["bundle", "unknown"] });
    await repo.add(scratchFolder({ a: "a" }), { package: "a:one:1" });
    expect(await verdictsOf(repo, sha256("a"))).toEqual(["unknown"]);
    await repo.tag("a:one:1", { remove: ["infected"] });
    expect(await verdictsOf(repo, sha256("a"))).toEqual(["good"]);
  });

  test("a folder or a list that is added as bad marks each file", async () => {
    const repo = await opened();
    await repo.add(scratchFolder({ a: "a", b: "b" }));
    await repo.add(scratchFolder({ a: "a" }), { verdict: "bad" });
    await repo.import(listOf(sha256("b")), { verdict: "bad" });
    expect(await verdictsOf(repo, sha256("a"), sha256("b"))).toEqual(["bad", "bad"]);
  });

  test("a tag that a curator removed stays removed for its origin, but not for a later one", async () => {
    const repo = await opened();
    await repo.import(listOf(sha256("a")), { name: "feed", verdict: "bad" });
    await repo.tag(sha256("a"), { remove: ["infected"] });
    await repo.import(listOf(sha256("a")), { name: "feed", verdict: "bad" });
    expect((await repo.files.show(sha256("a"))).origins).toMatchObject([
      { name: "feed", tags: [], withheld: ["infected"] },
    ]);
    await repo.import(listOf(sha256("a")), { name: "other", verdict: "bad" });
    expect(await verdictsOf(repo, sha256("a"))).toEqual(["bad"]);
  });
});

describe("rule 3: a weak digest never overrules a strong one", () => {
  const [left, right] = md5Twins;
  const { md5 } = digestsOf(left);

  test("a file that shares only its MD5 with a good one is unknown", async () => {
    expect(digestsOf(right).md5).toBe(md5);
    const repo = await opened();
    await repo.add(scratchFolder({ left }));
    await repo.import(listOf(md5), { verdict: "good" });
    expect(await checked(repo, left)).toMatchObject({ verdict: "good", matchedBy: "sha256" });
    expect(await checked(repo, right)).toMatchObject({ verdict: "unknown", tags: [] });
  });

  test("two contents with one MD5 keep their bytes, and the MD5 gets the more cautious verdict", async () => {
    const repo = await opened();
    await repo.add(scratchFolder({ left }));
    await repo.add(scratchFolder({ right }), { verdict: "known" });
    expect((await repo.lookup([md5]))[0]).toMatchObject({ verdict: "known", matchedBy: "md5", collision: true });
    await repo.tag(sha256(right), { add: ["infected"] });
    expect(await verdictsOf(repo, md5, sha256(left), sha256(right))).toEqual(["bad", "good", "bad"]);
    for (const twin of md5Twins)
      expect(Buffer.from(await new Response(await repo.get(sha256(twin))).bytes())).toEqual(twin);
    expect((await rejection(repo.get(md5))).code).toBe("AMBIGUOUS");
    expect((await rejection(repo.tag(md5, { add: ["clean"] }))).code).toBe("AMBIGUOUS");
  });

  test("an MD5 that two contents share vouches for neither", async () => {
    const repo = await opened();
    await repo.import(listOf(md5), { verdict: "good" });
    expect(await checked(repo, left)).toMatchObject({ verdict: "good", matchedBy: "md5" });
    await repo.add(scratchFolder({ left }), { verdict: "known" });
    expect(await verdictsOf(repo, sha256(left))).toEqual(["good"]);
    await repo.add(scratchFolder({ right }), { package: "a:right:1", verdict: "known" });
    expect(await verdictsOf(repo, md5, sha256(left), sha256(right))).toEqual(["known", "known", "known"]);
    await repo.remove("a:right:1");
    expect(await verdictsOf(repo, md5, sha256(left), sha256(right))).toEqual(["good", "good", "unknown"]);
  });

  test.each(["before", "after"])(
    "an MD5-only row imported %s the file gives one answer by every digest",
    async (order) => {
      const repo = await opened();
      const all = Object.values(digestsOf("a"));
      const steps = [
        () => repo.import(listOf(all[2]), { name: "feed", verdict: "bad" }),
        () => repo.add(scratchFolder({ a: "a" }), { package: "a:a:1" }),
      ];
      for (const step of order === "before" ? steps : steps.reverse()) await step();
      expect(await repo.lookup(all)).toMatchObject(
        all.map(() => ({ verdict: "bad", sha256: all[0], packages: ["a:a:1"], sets: ["feed"] })),
      );
      expect((await repo.stats()).files).toBe(1);
      await repo.remove("a:a:1");
      expect(await verdictsOf(repo, ...all)).toEqual(["unknown", "unknown", "bad"]);
    },
  );

  test("every digit of a hash is compared, by the index too", async () => {
    const kg = commandLine();
    await kg.ok("add", scratchFolder({ a: "a" }));
    const server = await kg.serve();
    await server.indexReady();
    const near = Object.values(digestsOf("a")).flatMap((hash) =>
      [...hash].map((digit, at) => hash.slice(0, at) + (digit === "0" ? "1" : "0") + hash.slice(at + 1)),
    );
    const cut = [sha256("a").slice(0, 32), sha256("a").slice(0, 40), digestsOf("a").sha1.slice(0, 32)];
    expect(new Set((await server.json("/v1/verdicts", { json: { hashes: [...near, ...cut] } })).verdicts)).toEqual(
      new Set(["unknown"]),
    );
  });
});

describe("rule 4: bytes first, rows second", () => {
  testWith("strace")("content and its name are flushed before the catalog commits", async () => {
    const kg = commandLine();
    await kg.ok("add", scratchFolder({ first: "first" }));
    const trace = join(scratchFolder(), "trace");
    const prefix = [
      "strace",
      "-f",
      "-y",
      "-s",
      "9000",
      "-o",
      trace,
      "-e",
      "trace=fsync,fdatasync,syncfs,link,linkat,rename,renameat,renameat2,pwrite64",
    ];
    expect(
      (await run(["add", scratchFolder({ a: "a" }), "--package", "rule:four", "--data", kg.data], { prefix })).status,
    ).toBe(0);
    const calls = readFileSync(trace, "utf8").split("\n");
    const [folder, name] = [sha256("a").slice(0, 2), sha256("a").slice(2)];
    const steps = [
      /sync\(\d+<.*\/store\/tmp\//,
      new RegExp(`rename.*${name}`),
      new RegExp(`sync\\(\\d+<.*/store/${folder}>`),
      /pwrite64\(\d+<.*catalog\.db-wal>.*rule:four/,
    ];
    const order = [
      ...steps.map((step) => calls.findIndex((call) => step.test(call))),
      calls.findLastIndex((call) => /sync\(\d+<.*catalog\.db-wal>/.test(call)),
    ];
    expect(order).not.toContain(-1);
    expect(order).toEqual(order.toSorted((one, other) => one - other));
  });

  test("what was acknowledged survives kill -9, and what was not is invisible", async () => {
    const kg = commandLine();
    const big = scratchFolder({ small: "small", sparse: "" });
    truncateSync(join(big, "sparse"), 2 ** 36);
    const child = spawn(["add", scratchFolder({ a: "a" }), big, "--json", "--data", kg.data]);
    await child.stdout.getReader().read();
    await eventually(() => readdirSync(join(kg.data, "store/tmp")).length > 0);
    child.kill("SIGKILL");
    await child.exited;
    expect(await kg.verdicts(sha256("a"), sha256("small"))).toEqual(["good", "unknown"]);
    expect((await kg.ok("get", sha256("a"))).stdout).toBe("a");
    expect((await kg.ok("packages", "list", "--json")).items).toHaveLength(1);
  });

  test("a store that cannot take the bytes leaves no row", async () => {
    const kg = commandLine();
    await kg.ok("add", scratchFolder({ first: "first" }));
    writeFileSync(join(kg.data, "store", sha256("a").slice(0, 2)), "in the way");
    expect(await kg("add", scratchFolder({ a: "a" }))).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("STORE_UNAVAILABLE"),
    });
    expect(await kg.verdicts(sha256("a"))).toEqual(["unknown"]);
  });
});

describe("rule 5: the catalog is the only truth", () => {
  async function withSnapshot() {
    const kg = commandLine();
    await kg.ok("add", scratchFolder({ a: "a" }), "--package", "a:a:1");
    const server = await kg.serve();
    await eventually(async () => (await server.json("/readyz")).ready);
    await server.stop();
    return kg;
  }
  async function afterRestart(kg, ...hashes) {
    const server = await kg.serve();
    await server.indexReady();
    const { digestIndex, tagIndex } = await eventually(() =>
      server.json("/readyz").then((state) => state.ready && state),
    );
    const { verdicts } = await server.json("/v1/verdicts", { json: { hashes } });
    return {
      from: [digestIndex.loadedFrom, tagIndex.loadedFrom],
      verdicts,
      clean: (await server.json("/v1/files?match=clean")).total,
    };
  }
  const eachSnapshot = (change) => (folder) => {
    for (const name of readdirSync(folder)) change(join(folder, name));
  };
  const flip = (path) =>
    writeFileSync(
      path,
      readFileSync(path).map((byte, at, all) => (at === all.length - 20 ? byte ^ 1 : byte)),
    );

  test.each([
    ["left alone", () => undefined, "snapshot"],
    ["deleted", (folder) => rmSync(folder, { recursive: true }), "catalog"],
    ["changed by one bit", eachSnapshot(flip), "catalog"],
    ["cut short", eachSnapshot((path) => truncateSync(path, 100)), "catalog"],
  ])("snapshots that were %s give the same answers", async (_, damage, from) => {
    const kg = await withSnapshot();
    damage(join(kg.data, "index"));
    await kg.ok("add", scratchFolder({ b: "b" }));
    expect(await afterRestart(kg, sha256("a"), sha256("b"), sha256("c"))).toEqual({
      from: [from, from],
      verdicts: ["good", "good", "unknown"],
      clean: 2,
    });
  });

  test("snapshots of another catalog are not believed", async () => {
    const [first, other] = [await withSnapshot(), commandLine()];
    await other.ok("add", scratchFolder({ b: "b" }), "--verdict", "known");
    await other.ok("add", scratchFolder({ c: "c" }), "--verdict", "known");
    cpSync(join(first.data, "index"), join(other.data, "index"), { recursive: true });
    expect(await afterRestart(other, sha256("a"), sha256("b"))).toEqual({
      from: ["catalog", "catalog"],
      verdicts: ["unknown", "known"],
      clean: 0,
    });
  });

  test("without memory for the index, the catalog gives the same answers", async () => {
    const server = await (await withSnapshot()).serve([], { env: { KNOWNGOOD_INDEX_MEMORY_MB: "0" } });
    expect([await server.verdict(sha256("a")), await server.verdict(sha256("b"))]).toEqual(["good", "unknown"]);
    expect(await eventually(() => server.json("/readyz").then((state) => state.ready && state))).toMatchObject({
      digestIndex: { state: "over-budget" },
      answeredBy: { index: 0, catalog: 2 },
    });
  });
});

describe("rule 6: one change log feeds everything derived", () => {
  /** Asks until the index itself gives the answer. */
  async function indexSays(server, hash, expected) {
    await eventually(async () => {
      const before = (await server.json("/readyz")).answeredBy.index;
      const verdict = await server.verdict(hash);
      return verdict === expected && (await server.json("/readyz")).answeredBy.index > before;
    });
    return expected;
  }

  test("what another process writes reaches the index, the tag index and the keys", async () => {
    const kg = commandLine();
    const key = await kg.key("lookup");
    const server = await kg.serve();
    await indexSays(server, sha256("a"), "unknown");
    await kg.ok("add", scratchFolder({ a: "a" }), "--package", "a:a:1");
    await indexSays(server, sha256("a"), "good");
    await kg.ok("tag", sha256("a"), "--add", "infected");
    await indexSays(server, digestsOf("a").md5, "bad");
    await eventually(async () => (await server.json("/v1/files?match=infected")).total === 1);
    await kg.ok("tag", sha256("a"), "--remove", "infected");
    await kg.ok("remove", "a:a:1");
    await indexSays(server, sha256("a"), "unknown");
    expect(await server.verdict(sha256("a"), { key })).toBe("unknown");
    await kg.ok("keys", "revoke", key);
    await eventually(async () => (await server.verdict(sha256("a"), { key })) === "UNAUTHENTICATED");
  });

  test("a server reads its own writes at once", async () => {
    const kg = commandLine();
    const key = await kg.key("curate");
    const server = await kg.serve(["--add", scratchFolder({ a: "a" })]);
    for (let round = 0; round < 10; round++) {
      await server.indexReady();
      await server.json(`/v1/files/${sha256("a")}/tags`, {
        key,
        json: { [round % 2 ? "remove" : "add"]: ["infected"] },
      });
      expect(await server.verdict(sha256("a"))).toBe(round % 2 ? "good" : "bad");
    }
  });

  test("a bulk write is logged as ranges, without gaps in the sequence", async () => {
    const repo = await opened();
    await repo.import(listOf(...Array.from({ length: 20_000 }, (_, at) => sha256(`${at}`))));
    await repo.close();
    using catalog = new Database(join(repo.data, "catalog.db"));
    expect(catalog.query("select first_id, last_id from changes where topic = 'verdicts'").values()).toEqual([
      [1, 20_000],
    ]);
    expect(catalog.query("select max(seq) = count(*) from changes").values()).toEqual([[1]]);
  });

  test("a reader that fell behind the log's start rebuilds", async () => {
    const kg = commandLine();
    const server = await kg.serve(["--add", scratchFolder({ a: "a" })]);
    await indexSays(server, sha256("a"), "good");
    server.child.kill("SIGSTOP");
    await kg.ok("tag", sha256("a"), "--add", "infected");
    await kg.key("read");
    edit(kg.data, "delete from changes where seq < (select max(seq) from changes)");
    server.child.kill("SIGCONT");
    expect(await indexSays(server, sha256("a"), "bad")).toBe("bad");
  });
});
