import { expect, test } from "bun:test";
import { join } from "node:path";
import { makeRdsDatabase } from "../../src/formats/hashlists/testing/rds.ts";
import { folderOf } from "../../src/fronts/web/member-tree.ts";
import { digestsOf, eventually, md5Twins, opened, seededRandom, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { furnish, hostile, hostilePackage, site, withQuery } from "./support.ts";

async function furnished(role = "admin") {
  const served = await site();
  const addresses = await furnish(served.repository);
  const someone = await served.as(role);
  return {
    ...served,
    addresses,
    someone,
    read: async (path, query) => (await someone.get(withQuery(path, query))).text,
  };
}

test("an empty catalog explains the first step, and a closed one asks for a login", async () => {
  expect((await (await (await site()).as("none")).get("/")).text).toContain("knowngood add");
  const closed = await (await (await site({ anonymousRole: "none" })).as("none")).get("/");
  expect([closed.status, closed.text]).toEqual([200, expect.stringContaining("Password")]);
});

test("names stay text on every page, and every link and asset leads somewhere on this site", async () => {
  const { addresses, someone, read } = await furnished();
  const links = new Set();
  for (const path of Object.values(addresses).filter((address) => !address.endsWith("/content"))) {
    const { body, headers } = await someone.get(path);
    expect(body, path).not.toMatch(/<img|\u202e| style=|<script(?! type="module" src=)/);
    expect(headers.get("content-security-policy")).toStartWith("default-src 'none'; script-src 'self';");
    for (const [, target] of body.matchAll(/ (?:href|src)="([^"#]+)/g)) links.add(target.replaceAll("&amp;", "&"));
  }
  expect(links.size).toBeGreaterThan(40);
  for (const target of links) {
    expect(target).toMatch(/^\/(?!\/)/);
    expect((await someone.get(target)).status, target).toBe(200);
  }
  expect(await read("/members", { name: hostilePackage })).toContain(`${hostile}.d/invoice\\u202efdp.exe`);
});

test("the box takes a hash, a list, a tag expression, a product and a file name", async () => {
  const { someone, read } = await furnished();
  const target = async (q) => (await someone.post("/search", { q })).headers.get("location");
  const { md5 } = digestsOf("miner");
  for (const q of [` ${md5.toUpperCase()}\r\n`, `md5:${md5}`, `${md5} *miner`, `MD5 (miner) = ${md5}`])
    expect(await target(q)).toBe(`/files/${md5}`);
  expect(await target("office -infected")).toBe("/search?q=office+-infected");
  expect(await read("/search", { q: "office -infected" })).toContain("Files by tags All 3");
  expect(await read("/search", { q: "editor" })).toMatch(/Packages by name All 2.*Files by name All 2/);
  expect(await read("/search", { q: "(office" })).toContain('this "(" is never closed');

  const mistyped = `${sha256("new").slice(1)}o`;
  const list = [
    `${sha256("manual")}  doc/a`,
    `${sha256("listed")},${mistyped}`,
    "",
    "no hash",
    sha256("never"),
    md5,
    md5.slice(1),
  ];
  const { text } = await someone.post("/search", { q: list.join("\r\n") });
  expect(text).toContain("7 answers bad 1 unknown 1 error 3 known 1 good 1");
  expect(text).toMatch(
    new RegExp(`bad ${md5}.*unknown ${sha256("never")}.*error ${mistyped}.*known ${sha256("listed")}.*good `),
  );
  const tooMany = await someone.post("/search", { q: `${md5}\n`.repeat(5001) });
  expect([tooMany.status, tooMany.text]).toEqual([413, expect.stringContaining("at most 5000")]);
});

test("a file's page says which origin gave which tag, and a curator's edit is audited", async () => {
  const { repository, someone, read } = await furnished();
  await repository.users.add({ name: "ann", role: "admin", password: "pw" });
  await someone.signIn({ name: "ann", password: "pw" });
  const hash = sha256("manual");
  const before = await read(`/files/${hash}`);
  expect(before).toContain("goodTagged clean by acme:editor:1 and 1 other.");
  expect(before).toMatch(/acme:editor:1 doc\/a clean office .*acme:editor:2 doc\/b clean /);
  for (const hex of Object.values(digestsOf("manual"))) expect(before).toContain(hex);

  await someone.post("/tags", { target: hash, add: "infected, case-7", remove: "office" });
  expect(await read(`/files/${hash}`)).toMatch(/badTagged infected by user ann\..*A curator struck office/);
  expect(await read("/audit")).toMatch(/user ann file\.tag \w+… add case-7 infected remove office/);
  expect((await someone.post("/tags", { target: hash, add: "<b>" })).text).toContain('"<b>" is not a tag');
  await someone.post("/tags", { target: "acme:editor:2", add: "highrisk" });
  expect(await read(`/files/${sha256("new")}`)).toContain("It is high risk");
});

test("a malformed hash and an outage are errors, and a shared MD5 is pointed out", async () => {
  const { repository, someone, read } = await furnished();
  await repository.add(scratchFolder({ a: md5Twins[0] }), { package: "twin:a:1" });
  await repository.add(scratchFolder({ b: md5Twins[1] }), { package: "twin:b:1", verdict: "bad" });
  expect(await read(`/files/${digestsOf(md5Twins[0]).md5}`)).toMatch(/badTagged.*Different contents share this MD5/);
  expect(await read(`/files/${sha256("never")}`)).toContain("unknownNo package");
  expect(await read("/files/abc")).toContain("error BAD_DIGEST");
  expect((await someone.postJson("/check", { files: [{ md5: digestsOf("new").md5 }] })).status).toBe(400);
  await repository.close();
  const { status, text } = await someone.get(`/files/${sha256("never")}`);
  expect(status).toBeGreaterThanOrEqual(500);
  expect(text).toMatch(/^ ?error /);
});

test("a package shows its folders, its other versions and the changes", async () => {
  const { read } = await furnished();
  expect(await read("/package", { name: "ACME:editor:1" })).toMatch(
    /bin\/ doc\/ gone good.*Other versions.*acme:editor:2 3 Compare/,
  );
  expect(await read("/package", { name: "acme:editor:1", folder: "bin/" })).toContain(
    `editor good ${sha256("editor 1").slice(0, 16)}`,
  );
  const diff = await read("/diff", { before: "acme:editor:1", after: "acme:editor:2" });
  for (const row of ["modified bin/editor", "renamed doc/bwas doc/a", "added new", "removed gone"])
    expect(diff).toContain(row);
  expect(await read("/diff", { before: "acme:editor:1", after: "acme:none" })).toContain("error NOT_FOUND");
});

test("walking the member tree meets every member once", async () => {
  const random = seededRandom(8);
  const folders = ["", "a/", "a.b/", "a0/", "a/a/", "a/\u{1f600}/", "é/", "big/", "big/in/"];
  const paths = Array.from(
    { length: 1500 },
    (_, at) => `${random.pick([...folders, "big/", "big/", ""])}${random.pick(["a", "a-", "z"])}${at}x`,
  );
  const repository = await opened();
  await repository.add(scratchFolder(Object.fromEntries(paths.map((path) => [path, "same"]))), { package: "a:tree:1" });
  let laterPages = 0;
  async function below(folder, from) {
    const { items, next } = await folderOf(repository.packages.files, "a:tree:1", folder, from);
    const found = await Promise.all(items.map(({ path, member }) => (member ? [path] : below(path))));
    if (next) laterPages++;
    return [...found.flat(), ...(next ? await below(folder, next) : [])];
  }
  expect((await below("")).sort()).toEqual(paths.sort());
  expect(laterPages).toBeGreaterThan(1);
});

test("facets narrow a list, and the overview counts files and lookups", async () => {
  const { someone, read } = await furnished();
  const { body } = await someone.get("/files?match=clean");
  expect(body).toContain('href="/files?match=clean+office"');
  expect(await read("/files", { match: "clean -office" })).toMatch(/^ ?2 files/);
  expect(await read("/categories")).toContain("Malware infected 1 1");
  expect(await read("/")).toContain("9 files on record");
  expect(await read("/")).toContain("bad 1 unknown 0 known 3 good 5");
  await someone.request("/v1/verdicts", { method: "POST", body: `${sha256("new")}\n`.repeat(700) });
  expect((await someone.get("/")).body).toContain("700 since this node started");
  expect(await read("/")).toMatch(/Lookup rate [1-9]/);
});

test("a vendor, a product and a hash set have facets that stay within them", async () => {
  const { repository, someone, read } = await furnished();
  const packages = ["Game", "Game", "Hacker Tool"].map((type, at) => ({ id: at + 1, name: `kit ${at}`, type }));
  const files = packages.map(({ id }) => ({ content: `file ${id}`, name: "a.exe", packageId: id }));
  await repository.import(makeRdsDatabase(join(scratchFolder(), "rds.db"), { packages, files }), { name: "rds" });
  await repository.add(scratchFolder({ a: "a" }), { package: "acme-two:toy:1", tags: ["office", "game"] });
  for (const [page, narrowed, count] of [
    ["/vendor?name=acme", "/packages?within=acme&match=office", 1],
    ["/family?name=acme:editor", "/packages?within=acme%3Aeditor&match=-office", 1],
    ["/set?name=rds", "/packages?set=rds&match=-hacker-tool", 2],
  ]) {
    expect((await someone.get(page)).body).toContain(`href="${narrowed.replace("&", "&amp;")}"`);
    expect((await someone.get(narrowed)).text).toMatch(new RegExp(` ${count} packages? `));
  }
  expect(await read("/vendor", { name: "acme" })).toMatch(/Narrow by tag clean2 − game2 − hacker-tool1 − office1 − $/);
});

test("what a submitter uploads becomes known, never good", async () => {
  const { repository, someone } = await furnished("submit");
  expect((await someone.postJson("/jobs", { names: ["a"], verdict: "bad" })).status).toBe(403);
  const { id, uploads } = JSON.parse(
    (await someone.postJson("/jobs", { names: ["50% #1?.txt"], verdict: "good" })).body,
  );
  await someone.request(uploads[0], { method: "PUT", body: "uploaded" });
  await someone.post(`/jobs/${id}/start`);
  await eventually(async () => (await repository.getJob(id)).state === "finished");
  expect((await someone.get(`/files/${sha256("uploaded")}`)).text).toMatch(/50% #1\?\.txt known/);
});

test("the reference is open, and has every operation of the OpenAPI document", async () => {
  const someone = await (await site({ anonymousRole: "none" })).as("none");
  const { paths, components } = JSON.parse((await someone.get("/openapi.json")).body);
  const { text, body } = await someone.get("/docs");
  for (const [path, methods] of Object.entries(paths))
    for (const method of Object.keys(methods)) expect(text).toContain(`${method.toUpperCase()} ${path}`);
  for (const name of Object.keys(components.schemas)) expect(body).toContain(`id="schema-${name}"`);
  expect(text).toContain("{ verdict: Verdict, pureWhite?: boolean }");
});
