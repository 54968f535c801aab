import { describe, expect, test } from "bun:test";
import { join } from "node:path";
import { samples, testWith, testWithSamples } from "../../../../test/support/needs.ts";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { a, b, c, digestsOf, readAll, readContent, run } from "../testing/lists.ts";
import { longestLine } from "./lines.ts";

const plainNames = [
  "plain.txt",
  "a, b.txt",
  'say "x".txt',
  "f (1) = y",
  "é日本.txt",
  b.md5,
  `${c.sha1}  x`,
  "#1",
  "*s",
];
const awkwardNames = [...plainNames, " lead", "back\\slash", "new\nline", "cr\rname"];
const folderOf = (names) => scratchFolder(Object.fromEntries(names.map((name) => [name, name])));
const rowsOf = (names, algorithm) => names.map((path) => ({ [algorithm]: digestsOf(path)[algorithm], path }));

describe("lists made by the real tools", () => {
  for (const algorithm of ["md5", "sha1", "sha256"]) {
    for (const flags of [[], ["-b"], ["--tag"], ["-z"], ["--tag", "-z"]]) {
      testWith(`${algorithm}sum`)(`${algorithm}sum ${flags.join(" ")}`, async () => {
        const list = await readContent(run(folderOf(awkwardNames), `${algorithm}sum`, ...flags, ...awkwardNames));
        expect(list.problems).toEqual([]);
        expect(list.values).toEqual(rowsOf(awkwardNames, algorithm));
      });
    }
    testWith("openssl")(`openssl dgst -${algorithm}`, async () => {
      const list = await readContent(run(folderOf(plainNames), "openssl", "dgst", `-${algorithm}`, ...plainNames));
      expect([list.format, list.values]).toEqual(["tagged", rowsOf(plainNames, algorithm)]);
    });
  }

  testWith("md5deep")("md5deep -z", async () => {
    const list = await readContent(run(folderOf(plainNames), "md5deep", "-j0", "-zl", ...plainNames));
    const sized = rowsOf(plainNames, "md5").map((row) => ({ ...row, size: Buffer.byteLength(row.path) }));
    expect([list.format, list.values]).toEqual(["md5deep", sized]);
  });

  testWith("hashdeep")("hashdeep lists with different columns, joined", async () => {
    const folder = folderOf(plainNames);
    const hashdeep = (columns) => run(folder, "hashdeep", "-j0", "-l", "-c", columns, ...plainNames);
    const list = await readContent(Buffer.concat([hashdeep("md5,sha1,sha256,tiger"), hashdeep("sha1,whirlpool")]));
    const size = (path) => Buffer.byteLength(path);
    expect([list.format, list.problems]).toEqual(["hashdeep", []]);
    expect(list.values).toEqual([
      ...plainNames.map((path) => ({ ...digestsOf(path), path, size: size(path) })),
      ...plainNames.map((path) => ({ sha1: digestsOf(path).sha1, path, size: size(path) })),
    ]);
    await expect(readContent(hashdeep("tiger"))).rejects.toThrow("names no MD5");
  });

  testWith(
    "openssl",
    "b2sum",
    "sha512sum",
  )("other algorithms of our lengths are problems", async () => {
    const folder = folderOf(["f"]);
    const lists = [
      ...["-sha3-256", "-sha512-256", "-blake2s256", "-sm3"].map((flag) => run(folder, "openssl", "dgst", flag, "f")),
      run(folder, "b2sum", "--tag", "-l", "256", "f"),
      run(folder, "sha512sum", "f"),
    ];
    const list = await readContent(Buffer.concat(lists));
    expect([list.rows, list.problems.length]).toEqual([[], 6]);
  });

  testWithSamples("the samples of hashdeep", async () => {
    const read = (name) => readAll(join(samples, "hash-sets", name));
    expect((await read("bsd-hashes.txt")).rows[1]).toEqual({
      line: 2,
      md5: "deadbeefb303ba89ae055ad0234eb7e8",
      path: "deadbeef.txt",
    });
    expect((await read("md5deep-size.txt")).rows.map((row) => row.size)).toEqual([669416, 298, 299, 729602]);
    expect((await read("md5deep.txt")).rows[0].path).toBe("/Users/jessek/a.out");
    expect((await read("hashdeep.txt")).rows.map((row) => row.line)).toEqual([5, 6, 7]);
  });
});

describe("bare lists", () => {
  test("mix algorithms, keep repeats and order, and count lines", async () => {
    const text = `My hashes\n=====\n\n${a.md5}\n# note\n  ${b.sha1.toUpperCase()} \n"${c.sha256}"\n0000${a.sha1}\n${a.md5} # again\nsha256:${b.sha256}`;
    expect((await readContent(text)).items).toEqual([
      { line: 4, md5: a.md5 },
      { line: 6, sha1: b.sha1 },
      { line: 7, sha256: c.sha256 },
      { line: 8, sha1: a.sha1 },
      { line: 9, md5: a.md5 },
      { line: 10, sha256: b.sha256 },
    ]);
  });

  test("an X-Ways heading says which length is whole", async () => {
    const list = await readContent(
      `SHA-256\r\n${a.sha256}\r\n${b.sha256.slice(0, 40)}\r\n${b.sha256.slice(0, 32)}\r\n`,
    );
    expect([list.format, list.values]).toEqual(["xways", [{ sha256: a.sha256 }]]);
    expect(list.problems.map(({ message }) => /listed as SHA-256.*cut short/.test(message))).toEqual([true, true]);
  });

  test("a heading of another algorithm holds until the next heading", async () => {
    const list = await readContent(`imphash\n${a.md5}\nMD5:\n${b.md5}\n`);
    expect([list.values, list.passedOver]).toEqual([[{ md5: b.md5 }], [{ reason: 'under "imphash"', rows: 1 }]]);
  });

  test("words under a column's name are a bad row, not a title", async () => {
    expect((await readContent(`md5\nto be added\n${a.md5}\n`)).items).toMatchObject([{ line: 2 }, { md5: a.md5 }]);
  });

  test("a PGP signature around the list is passed over", async () => {
    const signature = "-----BEGIN PGP SIGNATURE-----\n\niQIzBAEBCAAdFiEEq+Zk/w\n=Ab3d\n-----END PGP SIGNATURE-----\n";
    const text = `-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\nSHA256 (x.iso) = ${a.sha256}\n${signature}`;
    expect((await readContent(text)).items).toEqual([{ line: 4, sha256: a.sha256, path: "x.iso" }]);
  });

  test.each([
    [a.md5.slice(1), "31 hex digits"],
    [`${a.sha1}0`, "41 hex digits"],
    [`${a.md5.slice(1)}g`, "not hex digits"],
    ["z".repeat(32), "not hex digits"],
    ["deadbeef", "8 hex digits"],
    ["not-a-hash", "not hex digits"],
    ["xyz  file.txt", "no hash"],
    [`${a.sha256.slice(0, 40)}...`, "cut short by a console"],
    [`${a.sha256.slice(0, 32)}…  name`, "cut short by a console"],
    [`${a.sha256.slice(0, 32)} ...`, "cut short by a console"],
    ["1.23457E+31", "spreadsheet"],
    ["1,23457E+31", "spreadsheet"],
    ["12345678901234500000000000000000", "spreadsheet"],
    [`SHA256 (f) = ${a.sha1}`, "listed as SHA-256"],
    [`MD5 (f) = ${a.sha1}`, "listed as MD5"],
    [`MD4 (f) = ${a.md5}`, '"MD4"'],
    [`${a.md5} ${b.md5}`, "several hashes"],
    [`${a.md5.slice(4)}  ${b.md5}`, "28 hex digits"],
    [`see ${a.md5}`, "does not start with its hash"],
    ["md5sum: secret: Permission denied", "no hash"],
  ])("%s is a problem, first, last or alone", async (bad, cause) => {
    const problem = (line) => expect.objectContaining({ line, message: expect.stringContaining(cause) });
    expect((await readContent(bad)).items).toEqual([problem(1)]);
    expect((await readContent(`${bad}\n${c.md5}\n${bad}\n`)).items).toEqual([
      problem(1),
      { line: 2, md5: c.md5 },
      problem(3),
    ]);
  });

  test("bytes that are not UTF-8 are read as Windows-1252, with a note", async () => {
    const list = await readContent(Buffer.concat([Buffer.from(`${a.md5}  日 caf`), Buffer.from([0xe9, 0x80])]));
    expect([list.rows[0].path, list.notes]).toEqual(["日 café€", [expect.stringContaining("Windows-1252")]]);
  });

  test("an overlong line is one problem", async () => {
    const list = await readContent(`${a.md5}\n${b.md5}  ${"x".repeat(longestLine * 2)}\n${c.md5}\n`);
    expect(list.rows.map(({ line }) => line)).toEqual([1, 3]);
    expect(list.problems).toMatchObject([{ line: 2, message: expect.stringContaining("longer than") }]);
    expect(list.problems[0].text.length).toBeLessThan(200);
  });

  test.each(["", "\n \r\n", "\ufeff", "MD5\r\n", "md5,name\n"])("%j is a list without rows", async (text) => {
    expect((await readContent(text)).items).toEqual([]);
  });

  test.each([
    "Dear reader, there is nothing here.\n",
    "Some words\nand more words\n",
    "# only a comment\n",
    "\x01\x02\x03\x04\x05\x06",
  ])("%j is no list", async (text) => {
    await expect(readContent(text)).rejects.toMatchObject({ code: "BAD_LIST" });
  });
});
