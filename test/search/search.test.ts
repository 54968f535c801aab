import { describe, expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { everyPage } from "../../src/features/search/testing/world.ts";
import { fileWith, fronts, listOf, served } from "../sets/support.ts";
import { commandLine, digestsOf, eventually, opened, rejection, run, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const contents = ["libc", "kernel", "fox", "worm"];
const named = (items) => items.map((item) => contents.find((content) => sha256(content) === item.sha256));

async function stock(repo) {
  await repo.add(scratchFolder({ "libc.so": "libc", vmlinuz: "kernel" }), {
    package: "debian:base:12",
    tags: ["osfile"],
  });
  await repo.add(scratchFolder({ firefox: "fox" }), { package: "mozilla:firefox:128", tags: ["highrisk"] });
  await repo.import(listOf(`${sha256("worm")}  libworm.so`), { verdict: "bad", tags: ["osfile"] });
  return repo;
}

describe.each(fronts)("search, %s", (_, open) => {
  test("files and packages are found by tags, names, times and text", async () => {
    const repo = await stock(await open());
    const files = async (query) => named((await repo.files.search(query)).items);
    expect(await repo.files.search({ match: "osfile", limit: 1 })).toMatchObject({
      items: [{ verdict: "bad", sets: ["list"] }],
      next: expect.any(String),
      total: 3,
      facets: { osfile: 3, clean: 2, infected: 1 },
    });
    expect((await files({ match: "osfile -infected", since: "7d" })).sort()).toEqual(["kernel", "libc"]);
    expect(await files({ until: "2020-01-01" })).toEqual([]);
    expect(await files({ name: "LIB*" })).toEqual(["worm", "libc"]);
    await repo.import(listOf(`${digestsOf("fox").md5}  alias.exe`), { name: "weak" });
    expect(await files({ name: "alias.exe" })).toEqual(["fox"]);
    expect((await repo.packages.search({ q: "mozila firefx" })).items).toMatchObject([{ name: "mozilla:firefox:128" }]);
    expect(await repo.packages.search({ match: "-highrisk" })).toMatchObject({
      total: 1,
      items: [{ vendor: "debian" }],
    });
    const wrong = [
      { match: "a (b" },
      { since: "01/02/2024" },
      { until: "2026-02-30" },
      { cursor: "x" },
      { limit: 0 },
      { category: "x" },
    ];
    const codes = await Promise.all(wrong.map(async (query) => (await rejection(repo.files.search(query))).code));
    expect(codes).toEqual(["BAD_EXPRESSION", ...Array(4).fill("BAD_REQUEST"), "NOT_FOUND"]);
  });

  test("a vendor pages through its families, those through their packages, and those through their members", async () => {
    const repo = await open();
    for (const name of ["v:a:1", "v:a:2", "v:b:1", "w:a:1"])
      await repo.add(scratchFolder({ x: "x", y: "y" }), { package: name });
    const all = async (list) =>
      (await everyPage(({ cursor }) => list({ cursor, limit: 1 }))).map((item) => item.name ?? item.path);
    expect(await all((page) => repo.vendors.families("V", page))).toEqual(["v:a", "v:b"]);
    expect(await all((page) => repo.packages.list({ ...page, within: "v:a" }))).toEqual(["v:a:1", "v:a:2"]);
    await repo.add(scratchFolder({ z: "z" }), { package: "vv:a:1", tags: ["game"] });
    await repo.tag("v:b:1", { add: ["game"] });
    expect(await repo.packages.search({ within: "V" })).toMatchObject({ total: 3, facets: { clean: 3, game: 1 } });
    expect(await all((page) => repo.packages.search({ ...page, within: "v", match: "-game" }))).toEqual([
      "v:a:2",
      "v:a:1",
    ]);
    expect(await all((page) => repo.packages.files("v:a:2", page))).toEqual(["x", "y"]);
  });

  test("categories list their files and packages, and are listed for a batch", async () => {
    const repo = await stock(await open());
    expect(named((await repo.files.search({ category: "operating-systems", match: "-clean" })).items)).toEqual([
      "worm",
    ]);
    expect((await repo.packages.search({ category: "high-risk" })).items).toMatchObject([{ vendor: "mozilla" }]);
    expect(
      await repo.categories.of({ hashes: ["worm", "none"].map(sha256), packages: ["DEBIAN:base:12", "no:such"] }),
    ).toEqual({
      files: [["malware", "operating-systems"], null],
      packages: [["operating-systems"], null],
    });
    expect((await repo.lookup(["libc", "fox", "worm"].map(sha256))).map(({ pureWhite }) => pureWhite)).toEqual([
      true,
      false,
      false,
    ]);
    const shown = async (locale) => (await repo.categories.list({ view: "risk", locale }))[0].displayName;
    expect([await shown("de_AT.UTF-8"), await shown("xx"), await shown("xx, ja;q=0.5")]).toEqual([
      "Schadsoftware",
      "Malware",
      "マルウェア",
    ]);
    expect((await repo.categories.views({ locale: "fr" }))[0]).toMatchObject({ name: "risk", displayName: "Risque" });
  });
});

test("files are found by when they were last requested", async () => {
  const first = await stock(await opened());
  await first.lookup([sha256("kernel")]);
  await first.close();
  const { items, total } = await (await opened({ data: first.data })).files.search({
    by: "lastRequested",
    since: "2d",
  });
  expect([named(items), total]).toEqual([["kernel"], 1]);
});

test("the high-risk category of a user's file decides pure white", async () => {
  const categories = fileWith('high_risk = "risky"\n[categories.risky]\nmatch = "osfile"\n');
  const { repo, request, json } = await served({ categories });
  await stock(repo);
  await repo.add(scratchFolder({ plain: "plain" }));
  const grid = async (question, content) => {
    const response = await request(
      `/rs/level-0/files/${question}/${digestsOf(content).sha1}-${digestsOf(content).md5}`,
    );
    return (await response.text()) || response.status;
  };
  const answers = (question) => Promise.all(["plain", "libc", "fox", "none"].map((content) => grid(question, content)));
  expect(await answers("isKnownGood")).toEqual(["true", "true", "true", 204]);
  expect(await answers("isPureWhite")).toEqual(["true", "false", "false", 204]);
  expect((await json("/v1/categories")).items).toEqual([
    { name: "risky", displayName: "risky", match: "osfile", views: [] },
  ]);
  expect((await json("/v1/categories/risky/files")).total).toBe(3);
  expect((await json("/v1/categories/risky/packages?q=debien")).total).toBe(1);
  expect((await request("/v1/packages?set=none")).status).toBe(404);
});

test.each([
  ['[categories.a]\nmatch = "(x"', "categories.a.match"],
  ['[categories.a]\nmatch = "x"\nname = "y"', 'not "name"'],
  ['[categories.a]\nmatch = "x"\n[categories.A]\nmatch = "y"', "categories.A"],
  ['[views.v]\ncategories = ["none"]', "views.v.categories"],
  ['[categories.a]\nmatch = ""', "categories.a.match"],
  ['high_risk = "none"', "high_risk"],
])("a categories file %j is refused", async (text, cause) => {
  const error = await rejection(opened({ categories: fileWith(text) }));
  expect([error.code, error.message]).toEqual(["BAD_CONFIG", expect.stringContaining(cause)]);
});

test("the command line takes negations as words, wherever they stand", async () => {
  const kg = commandLine((await stock(await opened())).data);
  const found = async (...args) => named((await kg.ok("search", ...args, "--json")).items).sort();
  expect(await found("-infected")).toEqual(["fox", "kernel", "libc"]);
  expect(await found("-Virus")).toEqual(["fox", "kernel", "libc", "worm"]);
  expect((await run(["search", "--data", kg.data, "-highrisk", "--", "-clean"])).stderr).toBe("1 file\n");
  expect(await found("-highrisk", "--name", "lib*", "-clean")).toEqual(["worm"]);
  expect(await found("(infected)", "(-osfile", "clean)", "--limit", 5)).toEqual(["fox", "worm"]);
  expect(await kg("search", "-clean -x", "--limit", 1)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^VERDICT.*\nbad .*\n$/),
  });
  expect((await kg.ok("search", "--facets", "-highrisk", "--limit", 1, "--json")).items).toEqual([
    { tag: "osfile", count: 3 },
  ]);
  expect((await kg.ok("search", "--text", "firefx", "--json")).items).toMatchObject([{ vendor: "mozilla" }]);
  expect(await kg("search", "a", "(b")).toMatchObject({ status: 2, stderr: expect.stringContaining("column 3") });
  expect(await kg("search", "--pakages")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("no option --pakages"),
  });
  expect(await kg("categories", sha256("fox"), "no:such", "--json")).toMatchObject({
    status: 1,
    items: [{ categories: ["high-risk"] }, { categories: null }],
  });
});

test("the index shows its progress, starts from its snapshot, and is rebuilt on demand or when that is damaged", async () => {
  const repo = await stock(await opened());
  const [kg, { key }] = [commandLine(repo.data), await repo.keys.create({ role: "admin" })];
  async function loaded(server, from) {
    const status = await eventually(async () => {
      const { tagIndex } = await server.json("/readyz");
      return tagIndex.state === "ready" && tagIndex.loadedFrom === from && tagIndex;
    });
    expect(status).toMatchObject({ progress: 1, packages: 2 });
    expect([
      (await server.json("/v1/files?match=osfile")).total,
      (await server.json("/v1/packages?q=firefx")).total,
    ]).toEqual([3, 1]);
    return server;
  }
  await (await loaded(await kg.serve(), "catalog")).stop();
  const server = await loaded(await kg.serve(), "snapshot");
  expect(await (await server.request("/metrics")).text()).toContain("\nknowngood_tag_index_progress_ratio 1\n");
  await repo.tag(sha256("libc"), { add: ["fresh"] });
  expect(named((await server.json("/v1/files?match=fresh")).items)).toEqual(["libc"]);
  expect((await server.request("/v1/admin/indexes/tags/rebuild", { method: "POST" })).status).toBe(401);
  expect((await server.request("/v1/admin/indexes/tags/rebuild", { method: "POST", key })).status).toBe(202);
  await (await loaded(server, "catalog")).stop();
  writeFileSync(join(repo.data, "index/tags.snapshot"), "damaged");
  await loaded(await kg.serve(), "catalog");
});
