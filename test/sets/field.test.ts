import { describe, expect, test } from "bun:test";
import { hashdeepLine } from "../../src/formats/hashlists/export-formats.ts";
import { a, b, c, readContent } from "../../src/formats/hashlists/testing/lists.ts";
import { commandLine } from "../support/product.ts";
import { fronts, listOf, served, verdictsOf } from "./support.ts";

const mixed = ["type,value,KnownMalicious", `md5,${a.md5},feed`, "domain,x.test,", `ja3,${c.md5},`];
const ambiguous = ["old_md5,new_md5", `${a.md5},${b.md5}`];

describe.each(fronts)("%s", (_, start) => {
  test("a dry run says what was read as what, and shows the first rows", async () => {
    const repo = await start();
    expect(await repo.import(listOf(...mixed), { dryRun: true })).toMatchObject({
      rows: 1,
      markedBad: 1,
      digests: { md5: 1, sha1: 0, sha256: 0 },
      readAs: expect.arrayContaining([{ field: 'column "type"', as: "type" }]),
      passedOver: [
        { reason: 'of type "domain"', rows: 1 },
        { reason: 'of type "ja3"', rows: 1 },
      ],
      preview: [{ line: 2, md5: a.md5, bad: true }],
    });
    expect(await verdictsOf(repo, a.md5)).toEqual(["unknown"]);
  });

  test("an ambiguous list needs its column", async () => {
    const repo = await start();
    await expect(repo.import(listOf(...ambiguous))).rejects.toThrow('column "old_md5" or column "new_md5"');
    await repo.import(listOf(...ambiguous), { column: "new_md5" });
    expect(await verdictsOf(repo, a.md5, b.md5)).toEqual(["unknown", "known"]);
  });

  test("a body file is imported, and Amcache's form is a query", async () => {
    const repo = await start();
    await repo.import(listOf(`${a.sha1}|/a|12|r/rrw-r--r--|0|0|1|1|1|1|1`));
    expect(await verdictsOf(repo, `0000${a.sha1}`)).toEqual(["known"]);
  });
});

test("a PUT takes column and format, and hashlookup then gives MISP the key that it needs", async () => {
  const { repo, json } = await served();
  const headers = { authorization: `Bearer ${(await repo.keys.create({ role: "curate" })).key}` };
  const put = (query) => json(`/v1/sets/s?${query}`, { method: "PUT", headers, body: ambiguous.join("\n") });
  expect(await put("")).toMatchObject({ code: "BAD_LIST" });
  expect(await put("column=2&format=csv&dryRun=true")).toMatchObject({ preview: [{ md5: b.md5 }] });
  await put("column=new_md5&verdict=bad");
  expect(await json(`/lookup/md5/${b.md5}`)).toMatchObject({ "SHA-1": "", KnownMalicious: "s", "hashlookup:trust": 0 });
});

test("any name survives the line that hash prints", async () => {
  const paths = ["new\nline", "cr\r", "C:\\x0a", " lead", "plain"];
  const lines = paths.map((path) => hashdeepLine({ ...a, size: 1 }, path));
  const list = await readContent(`%%%% HASHDEEP-1.0\n%%%% size,md5,sha1,sha256,filename\n${lines.join("\n")}`);
  expect(list.rows.map(({ path }) => path)).toEqual(paths);
});

test("lookup --from echoes each path, checks its name, and takes --only", async () => {
  const knowngood = commandLine();
  await knowngood("import", listOf(`${a.md5}  bin/cmd.exe`));
  const list = listOf("Path,MD5", `C:\\CMD.EXE,${a.md5}`, `C:\\svchost.exe,${a.md5}`, `C:\\new.exe,${b.md5}`);
  const { stdout } = await knowngood("lookup", "--from", list, "--only", "unknown,renamed", "--json");
  expect(
    stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { path: "C:\\svchost.exe", verdict: "known", knownAs: ["cmd.exe"] },
    { path: "C:\\new.exe", query: b.md5, verdict: "unknown" },
  ]);
});
