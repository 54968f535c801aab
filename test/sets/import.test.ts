import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { open as openFile } from "node:fs/promises";
import { join } from "node:path";
import { samples, testWithRecordings, testWithSamples } from "../support/needs.ts";
import { commandLine, digestsOf, opened, rejection, run, sha256, spawn } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { fileWith, fronts, listOf, served, verdictsOf } from "./support.ts";

const [a, b, c] = ["a", "b", "c"].map(digestsOf);
const many = (prefix, count) => Array.from({ length: count }, (_, at) => sha256(`${prefix}${at}`));

describe.each(fronts)("import, %s", (_, open) => {
  testWithSamples("every hash of the outside samples is found", async () => {
    const repo = await open();
    const formats = {
      "NSRL-1.5.txt": "nsrl-1.5",
      "NSRL-2.0.txt": "nsrl-2",
      "hashdeep.txt": "hashdeep",
      "md5deep.txt": "checksums",
      "md5deep-size.txt": "md5deep",
      "bsd-hashes.txt": "tagged",
    };
    for (const [name, format] of Object.entries(formats)) {
      const path = join(samples, "hash-sets", name);
      const hashes = readFileSync(path, "latin1").match(/\b(?!0{32})[0-9a-f]{32,64}\b/gi);
      expect(await repo.import(path, { name: "sample" })).toMatchObject({ format, invalid: 0 });
      expect(new Set(await verdictsOf(repo, ...hashes))).toEqual(new Set(["known"]));
    }
    expect(await repo.import(join(samples, "hash-sets/RDS-000001-20.zip"))).toMatchObject({ rows: 218, products: 1 });
    expect(await repo.import(join(samples, "hash-sets/Z00236.zip"))).toMatchObject({
      format: "hashkeeper",
      invalid: 0,
    });
  });

  testWithRecordings("so is every hash of an EnCase set", async () => {
    const repo = await open();
    await repo.import(join(samples, "recorded/synthetic-encase.hash"));
    expect(await verdictsOf(repo, a.md5, b.md5)).toEqual(["known", "known"]);
  });

  test("the same name replaces the set, and what left it is no longer vouched for", async () => {
    const repo = await open();
    await repo.import(listOf(a.md5, b.sha1), { name: "Ours/1", verdict: "good", tags: ["old"] });
    const result = await repo.import(listOf(b.sha1, c.sha256), { name: "ours/1" });
    expect(result.replaced).toMatchObject({ added: 1, removed: 1 });
    expect(await verdictsOf(repo, a.md5, b.sha1, c.sha256)).toEqual(["unknown", "known", "known"]);
    expect((await repo.sets.list()).items).toMatchObject([{ name: "ours/1", tags: [], memberCount: 2 }]);
    expect((await rejection(repo.import(fileWith(""), { name: "ours/1" }))).message).toContain("--allow-empty");
    await repo.import(fileWith(""), { name: "ours/1", allowEmpty: true });
    expect(await verdictsOf(repo, b.sha1)).toEqual(["unknown"]);
  });

  test("special code M is bad, even in a set that is imported as good", async () => {
    const repo = await open();
    const row = ({ sha1, md5 }, code) => `"${sha1}","${md5}","00000000","x",1,1,"WIN","${code}"`;
    const header = '"SHA-1","MD5","CRC32","FileName","FileSize","ProductCode","OpSystemCode","SpecialCode"';
    await repo.import(listOf(header, row(a, "M"), row(b, "")), { verdict: "good" });
    expect(await verdictsOf(repo, a.md5, b.sha1)).toEqual(["bad", "good"]);
  });

  test("readers see the old set or the new one, never half", async () => {
    const repo = await open();
    const [old, fresh] = [many("old", 6000), many("new", 6000)];
    await repo.import(listOf(...old), { name: "set" });
    const seen = new Set();
    const look = async () => seen.add((await verdictsOf(repo, old[0], old.at(-1), fresh[0], fresh.at(-1))).join(" "));
    await look();
    let done = false;
    const replacing = repo.import(listOf(...fresh), { name: "set" }).finally(() => {
      done = true;
    });
    for (; !done; await Bun.sleep(1)) await look();
    await replacing;
    await look();
    expect([...seen]).toEqual(["known known unknown unknown", "unknown unknown known known"]);
  });

  test("a stream that breaks leaves the old set", async () => {
    const repo = await open();
    await repo.import(listOf(a.md5), { name: "set" });
    async function* broken() {
      yield Buffer.from(`${many("x", 3000).join("\n")}\n`);
      throw new Error("the line went dead");
    }
    expect((await rejection(repo.import(broken(), { name: "set" }))).code).toBe("UNREADABLE");
    expect(await verdictsOf(repo, a.md5, sha256("x0"))).toEqual(["known", "unknown"]);
  });
});

async function throughServer() {
  const { repo, url } = await served();
  const env = { KNOWNGOOD_SERVER: url, KNOWNGOOD_KEY: (await repo.keys.create({ role: "curate" })).key };
  return (args, stdin) => run(args, { env, stdin });
}

function locally() {
  const { data } = commandLine();
  return (args, stdin) => run([...args, "--data", data], { stdin });
}

describe.each([
  ["on local data", locally],
  ["through a server", throughServer],
])("the command line %s", (_, start) => {
  test("a bad row is named, and changes nothing unless it may be skipped", async () => {
    const kg = await start();
    const zipped = Bun.gzipSync(Buffer.from(`\ufeffName;SHA-256\r\n"a;1";${a.sha256.toUpperCase()}\r\n`, "utf16le"));
    expect((await kg(["import", "-", "--name", "set", "--verdict", "good"], zipped)).status).toBe(0);
    const damaged = listOf("sha256,name", `${b.sha256},b`, `${c.sha256.slice(0, 32)}...,c`, "1.23457E+31,d");
    const refused = await kg(["import", damaged, "--name", "set"]);
    expect(refused).toMatchObject({ status: 2, stdout: "" });
    expect(refused.stderr).toMatch(/line 3: .*cut short.*\n.*line 4: .*spreadsheet.*\n.*nothing was imported/);

    const asked = [a.sha256, b.sha256, "1.23457E+31", a.sha256.toUpperCase(), a.sha256.slice(0, 40)];
    const answers = await kg(["lookup", "--from", "-", "--json"], asked.join("\r\n"));
    expect(answers.items.map((item) => item.verdict ?? item.line)).toEqual(["good", "unknown", 3, "good", "unknown"]);
    expect(answers.status).toBe(2);

    const skipped = await kg(["import", damaged, "--name", "set", "--skip-invalid", "--json"]);
    expect(skipped).toMatchObject({ status: 2, items: [{ line: 3 }, { line: 4 }, { rows: 1, invalid: 2 }] });
    expect(await kg(["export", "--as", "sha256sum", "--match", "-clean", "-o", "-"])).toMatchObject({
      status: 0,
      stdout: `${b.sha256}  b\n`,
    });
  });

  test("lookup --from gives one answer per row, in order, across batches", async () => {
    const kg = await start();
    const hashes = many("x", 7000);
    await kg(["import", listOf(...hashes.filter((_, at) => at % 3 === 0))]);
    const { items, status } = await kg(["lookup", "--from", listOf(...hashes, ...hashes), "--json"]);
    const expected = hashes.map((hash, at) => `${hash} ${at % 3 ? "unknown" : "known"}`);
    expect(items.map(({ query, verdict }) => `${query} ${verdict}`)).toEqual([...expected, ...expected]);
    expect(status).toBe(1);
  });
});

test.each(["SIGKILL", "SIGINT"])("an import ended by %s leaves the old set and can be run again", async (signal) => {
  const repo = await opened();
  await repo.import(listOf(a.md5), { name: "set" });
  const text = `${many("x", 20_000).join("\n")}\n`;
  const path = join(scratchFolder(), "pipe");
  Bun.spawnSync(["mkfifo", path]);
  const child = spawn(["import", path, "--name", "set", "--data", repo.data]);
  const pipe = await openFile(path, "w");
  // A pipe holds far less than this, so the import is well under way.
  await pipe.writeFile(text);
  child.kill(signal);
  // As at a terminal, where Ctrl-C also ends the program that fills the pipe.
  await pipe.close();
  expect(await child.exited).not.toBe(0);
  expect(await verdictsOf(repo, a.md5, sha256("x0"))).toEqual(["known", "unknown"]);
  await repo.import(fileWith(text), { name: "set" });
  expect(await verdictsOf(repo, a.md5, sha256("x0"))).toEqual(["unknown", "known"]);
});

test("over HTTP a list is the body of a PUT, which needs a curator", async () => {
  const { repo, request } = await served();
  const put = async (role, body, more) => {
    const headers = { authorization: `Bearer ${(await repo.keys.create({ role })).key}`, ...more };
    return request("/v1/sets/feed?verdict=bad&tags=x,y", { method: "PUT", body, headers });
  };
  expect((await put("submit", a.md5)).status).toBe(403);
  expect(await (await put("curate", `${a.md5}\n${b.md5.slice(1)}\n`)).json()).toMatchObject({ code: "BAD_ROW" });
  const deletion = [{ format: "x", delta: false }, { line: 1, md5: a.md5, deleted: true }, { end: true }];
  const rows = { "content-type": "application/vnd.knowngood.rows+ndjson" };
  const body = deletion.map((line) => `${JSON.stringify(line)}\n`).join("");
  expect(await (await put("curate", body, rows)).json()).toMatchObject({ code: "BAD_LIST" });
  expect(await verdictsOf(repo, a.md5)).toEqual(["unknown"]);
  expect((await put("curate", Bun.gzipSync(a.md5))).status).toBe(200);
  expect(await repo.lookup([a.md5])).toMatchObject([{ verdict: "bad", tags: ["infected", "x", "y"] }]);
});
