import { describe, expect, test } from "bun:test";
import { join } from "node:path";
import { samples, testWith, testWithSamples } from "../../../../test/support/needs.ts";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { a, b, c, pythonWith, readAll, readContent, run } from "../testing/lists.ts";

describe("CSV", () => {
  const clean = [
    { md5: a.md5, path: "a.txt" },
    { md5: b.md5, path: "b.txt" },
  ];

  test.each([
    ["a header", `MD5,Name\n${a.md5},a.txt\n${b.md5},b.txt`],
    ["no header", `${a.md5},a.txt\n${b.md5},b.txt`],
    ["no header, names first", `a.txt;${a.md5}\nb.txt;${b.md5}`],
    ["no header, a title", `Our files\n${a.md5}\ta.txt\n${b.md5}\tb.txt`],
    ["no header, a hint for Excel", `sep=,\n${a.md5},a.txt\n${b.md5},b.txt`],
    ["a foreign header", `Prüfsumme;Name\n${a.md5};a.txt\n${b.md5};b.txt`],
    [
      "titles and empty rows",
      `sep=;\nReport, May;\nAlgorithm;MD5\n\nfile_md5;path\n;\n${a.md5};a.txt;\n${b.md5};b.txt\n;;`,
    ],
    ["spaces and quotes", ` "MD5 Hash" , "File Name"\n ${a.md5} , "a.txt" \n="${b.md5}", b.txt`],
    ["comments", `# it's "ours\n# md5,name\n${a.md5},a.txt\n#${c.md5},c.txt\n${b.md5},b.txt`],
    ["its header twice", `md5,name\n${a.md5},a.txt\n\ufeffmd5,name\n${b.md5},b.txt`],
    ["a Markdown table", `| md5 | name |\n|---|---|\n| ${a.md5} | a.txt |\n| ${b.md5} | b.txt |`],
    [
      "other hex",
      `imphash,md5,md4,checksum,parent_sha1,name\n${c.md5},${a.md5},${c.md5},CABEC7CD,${c.sha1},a.txt\n,${b.md5},,,,b.txt`,
    ],
    ["a type column", `type,value,name\nmd5,${a.md5},a.txt\nFileHash-MD5,${b.md5},b.txt`],
  ])("with %s", async (_, text) => {
    const list = await readContent(text);
    expect([list.problems, list.values]).toEqual([[], clean]);
  });

  test("names keep their commas, quotes and line breaks, quoted properly or not", async () => {
    const cells = ['"a, ""b"""', "a, b,c", 'say "x"', '"x" y', '"un"doubled"', '"two\nlines"', "#1", "//host/f", c.md5];
    const names = ['a, "b"', "a, b,c", 'say "x"', '"x" y', 'un"doubled', "two\nlines", "#1", "//host/f", c.md5];
    const expected = names.map((path) => ({ path, md5: a.md5 }));
    expect((await readContent(`name,md5\n${cells.map((cell) => `${cell},${a.md5}\n`).join("")}`)).values).toEqual(
      expected,
    );
    expect((await readContent(`md5,name\n${cells.map((cell) => `${a.md5},${cell}\n`).join("")}`)).values).toEqual(
      expected,
    );
  });

  test("a stray quote does not swallow the rows below it", async () => {
    const list = await readContent(`md5,name\n${a.md5},"open\n${b.md5},b.txt\n${c.md5},shut"\n`);
    expect(list.items).toMatchObject([
      { line: 2, message: expect.stringContaining("never closed") },
      { md5: b.md5 },
      { md5: c.md5 },
    ]);
  });

  test("several digests make one row, and absent ones are left out", async () => {
    const text = `sha256,sha1,md5,size\n${a.sha256},${a.sha1},${a.md5},"1,234"\n,n/a,${b.md5},12 KB\n${c.sha256},-,${"0".repeat(32)},1.2E+03`;
    expect((await readContent(text)).values).toEqual([
      { ...a, size: 1234 },
      { md5: b.md5 },
      { sha256: c.sha256, size: 1200 },
    ]);
    expect((await readContent(`${a.md5},${a.sha256},f\n`)).values).toEqual([
      { md5: a.md5, sha256: a.sha256, path: "f" },
    ]);
  });

  test("Amcache's FileId is a SHA-1 and its ProgramId is not", async () => {
    const list = await readContent(`ProgramId,FileId,Name\n0000${b.sha1},0000${a.sha1},a.exe\n`);
    expect(list.items).toEqual([{ line: 2, sha1: a.sha1, path: "a.exe" }]);
  });

  test.each([
    [`sha256,name\n${a.sha256.slice(0, 40)},f`, "listed as SHA-256"],
    [`md5,name\n${a.sha1},f`, "listed as MD5"],
    ["md5;name\n1,23457E+31;f", "spreadsheet"],
    [`md5,sha1\n${a.md5},${a.sha1.slice(1)}`, "39 hex digits"],
    [`md5,name\n,${a.md5}`, "no hash"],
    [`md5,hash\n${a.md5},${b.md5}`, "two different"],
    [`type,value\nplatypus,${a.md5}`, '"platypus"'],
    [`md5,name,verdict\n${a.md5},f`, "cut short"],
    [`name,md5\n# old,${a.md5}`, "a row or a comment"],
  ])("%j has a problem on line 2", async (text, cause) => {
    expect((await readContent(text)).items).toMatchObject([{ line: 2, message: expect.stringContaining(cause) }]);
  });

  test("a bad first row is not taken for a header", async () => {
    for (const first of [`${a.md5.slice(3)},x`, "oops,a.txt", "abc123,x"]) {
      const list = await readContent(`${first}\n${b.md5},b.txt\n`);
      expect([list.problems.map(({ line }) => line), list.rows.length]).toEqual([[1], 1]);
    }
  });

  test.each([
    `imphash,name\n${a.md5},f`,
    `name,size\n${a.md5},1`,
    `${a.md5},${b.md5}`,
    `data,value\n${a.md5},${b.sha256}`,
    `type,value\nimphash,${a.md5}`,
  ])("%j is refused rather than guessed", async (text) => {
    await expect(readContent(text)).rejects.toMatchObject({ code: "BAD_LIST" });
  });

  test("verdicts: bad stays bad, and what is unknown is not imported", async () => {
    const text = `md5,name,verdict\n${a.md5},a,b,Bad\n${b.md5},b,unknown\n${c.md5},c,good`;
    expect((await readContent(text)).rows.map(({ bad }) => bad)).toEqual([true, undefined, undefined]);
    expect((await readContent(text, { forImport: true })).problems.map(({ line }) => line)).toEqual([3]);
  });
});

describe("HashKeeper", () => {
  const hsh = `"file_id","hashset_id","file_name","directory","hash","file_size"\r\n1,7,"a.exe","C:\\x","${a.md5}",1\r\n2,8,"b",,"${b.md5}",1\r\n3,9,"c",,"${c.md5}",1\r\n`;
  const hke =
    '"hashset_id","name","vendor","package","version","notable_flag"\r\n7,"Tools","Evil","Kit","1",1\r\n8,"Fine",,,,0\r\n';

  test("the notable flag of each set decides, and a set without one is a problem", async () => {
    const list = await readAll(join(scratchFolder({ "Z1.hsh": hsh, "Z1.HKE": hke }), "Z1.hsh"));
    expect(list.rows.map(({ path, bad }) => [path, bad])).toEqual([
      ["C:\\x\\a.exe", true],
      ["b", undefined],
    ]);
    expect(list.rows[0].product.name).toEqual({ vendor: "Evil", product: "Kit", version: "1" });
    expect(list.problems).toMatchObject([{ line: 4 }]);
  });

  test("a list without its .hke is read, with a note", async () => {
    const list = await readContent(hsh);
    expect([list.rows.length, list.notes]).toEqual([3, [expect.stringContaining(".hke")]]);
  });

  testWithSamples("a real set in its zip", async () => {
    const list = await readAll(join(samples, "hash-sets/Z00236.zip"));
    expect(list).toMatchObject({ format: "hashkeeper", name: "Z00236 Microsoft Windows 2000 Server", problems: [] });
    expect([list.rows.length, list.rows.some(({ bad }) => bad)]).toEqual([6993, false]);
    expect(list.rows[0]).toMatchObject({ md5: "9497acf3cf8a2e90ae82dae37b6373e4", path: "acsetups.pdb", size: 91136 });
  });
});

describe("xlsx", () => {
  const python = pythonWith("openpyxl");
  const script = `import json, sys, openpyxl
book = openpyxl.Workbook()
book.remove(book.active)
for name, rows in json.loads(sys.argv[1]).items():
    sheet = book.create_sheet(name)
    for row in rows: sheet.append(row)
book.save("book.xlsx")`;
  function workbook(sheets) {
    const folder = scratchFolder();
    run(folder, python, "-c", script, JSON.stringify(sheets));
    return join(folder, "book.xlsx");
  }

  testWith(python)("every sheet with hashes is read, and a number is named", async () => {
    const list = await readAll(
      workbook({
        Notes: [["Nothing here"]],
        Files: [
          ["Baseline"],
          [],
          ["Name", null, "MD5", "Size"],
          ["a <&> é", null, a.md5, 12],
          ["b", null, 1.2345e31, 1],
        ],
        More: [[b.sha256], [c.sha1]],
      }),
    );
    expect(list.format).toBe("xlsx");
    expect(list.items).toMatchObject([
      { line: 4, md5: a.md5, path: "a <&> é", size: 12 },
      { line: 5, member: "Files", message: expect.stringContaining("spreadsheet") },
      { line: 1, sha256: b.sha256 },
      { line: 2, sha1: c.sha1 },
    ]);
  });

  testWith(python)("a sheet of md5sum lines is reported, and a workbook without hashes refused", async () => {
    const list = await readAll(workbook({ Good: [["md5"], [a.md5]], Pasted: [[`${b.md5}  b.txt`]] }));
    expect(list.items).toMatchObject([{ md5: a.md5 }, { member: "Pasted", line: 1 }]);
    await expect(
      readAll(
        workbook({
          Notes: [
            ["name", "size"],
            ["a", 1],
          ],
        }),
      ),
    ).rejects.toThrow("no column holds");
  });
});
