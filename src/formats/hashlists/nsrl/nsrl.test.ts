import { Database } from "bun:sqlite";
import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { samples, testWith, testWithSamples } from "../../../../test/support/needs.ts";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { parseTag, verdictOf } from "../../../domain/index.ts";
import { a, b, c, chunksOf, fileWith, readAll, readContent, run } from "../testing/lists.ts";
import { makeRdsDatabase, rdsDelta } from "../testing/rds.ts";
import { ProductTable } from "./products.ts";

const set = {
  files: [
    { content: "a", name: "it's; a\n-- name", packageId: 1 },
    { content: "b", name: "b.exe", packageId: 1 },
    { content: "c", name: "c.exe", packageId: 99 },
  ],
  packages: [
    { id: 1, name: "Logger", version: "2", vendor: "Evil: Inc", type: "Utility" },
    { id: 1, name: "Logger", version: "2", vendor: "Evil: Inc", type: "Hacker Tool", language: "German" },
  ],
};
const logger = {
  key: "1",
  name: { vendor: "Evil: Inc", product: "Logger", version: "2" },
  displayName: "Logger 2",
  tags: ["hacker-tool", "utility"],
  metadata: {
    ProductCode: "1",
    ProductName: "Logger",
    ProductVersion: "2",
    OpSystemCode: "1",
    OpSystemName: "Windows",
    OpSystemVersion: "11",
    MfgCode: "1",
    MfgName: "Evil: Inc",
    Language: "English,German",
    ApplicationType: "Utility,Hacker Tool",
  },
};
const expected = [
  { ...a, path: "it's; a\n-- name", size: 1, product: logger },
  { ...b, path: "b.exe", size: 1, product: logger },
  { ...c, path: "c.exe", size: 1, product: { key: "99", tags: [], metadata: { ProductCode: "99" } } },
];
const byPath = (rows) => rows.toSorted((left, right) => left.path.localeCompare(right.path));

describe("RDSv3 databases", () => {
  test.each([{}, { full: true }, { wal: true }])(
    "%j: rows are not multiplied and the file is untouched",
    async (options) => {
      const folder = scratchFolder();
      const path = makeRdsDatabase(join(folder, "a?b #%41.db"), set, options);
      const before = readFileSync(path);
      const list = await readAll(path);
      expect(list).toMatchObject({ format: "rds3", name: "nsrl-modern", delta: false, problems: [] });
      expect(byPath(list.values)).toEqual(byPath(expected));
      expect(new Set(list.rows.map(({ product }) => product)).size).toBe(2);
      expect([readdirSync(folder), readFileSync(path).equals(before)]).toEqual([["a?b #%41.db"], true]);
    },
  );

  test("changes that are still in the write-ahead log are not silently missed", async () => {
    const path = makeRdsDatabase(join(scratchFolder(), "rds.db"), set, { wal: true });
    using writer = new Database(path);
    writer.run("DELETE FROM FILE WHERE package_id = 99");
    await expect(readAll(path)).rejects.toThrow("unfinished changes");
  });

  test("a truncated or foreign database is refused", async () => {
    const files = Array.from({ length: 500 }, (_, index) => ({ content: `${index}`, name: "f", packageId: 1 }));
    const bytes = readFileSync(makeRdsDatabase(join(scratchFolder(), "rds.db"), { files }));
    await expect(readContent(bytes.subarray(0, bytes.length / 2))).rejects.toThrow("damaged or cut short");
    using other = new Database(":memory:");
    other.run("CREATE TABLE t (md5)");
    await expect(readContent(other.serialize())).rejects.toThrow("not NSRL RDSv3");
  });

  testWith("zip", "sqlite3")("in a zip as NIST ships it, and as a dump", async () => {
    const folder = scratchFolder({
      "RDS/readme.txt": `SHA256 ${a.sha256}`,
      "RDS/signatures.txt": `SHA256(x)= ${a.sha256}`,
    });
    makeRdsDatabase(join(folder, "RDS/RDS_2026.03.1_modern_minimal.db"), set);
    const sqlite = (command) => run(folder, "sqlite3", "RDS/RDS_2026.03.1_modern_minimal.db", command);
    await Bun.write(join(folder, "RDS/RDS_2026.03.1_modern_minimal.schema.sql"), sqlite(".schema"));
    run(folder, "zip", "-qr", "rds.zip", "RDS");
    for (const input of ["rds.zip", "RDS"]) {
      const list = await readAll(join(folder, input));
      expect([byPath(list.values), list.problems, list.notes.length]).toEqual([byPath(expected), [], 3]);
    }
    expect((await readContent(sqlite(".dump"))).values).toEqual(expected);
  });
});

describe("RDSv3 deltas", () => {
  const where = `sha256='${a.sha256}' AND sha1='${a.sha1}' AND md5='${a.md5}' AND package_id=5`;
  const delta = (sql) => readContent(`BEGIN TRANSACTION;\n${sql}\nCOMMIT;\n`);

  test("products described after their files are known, wherever the chunks end", async () => {
    const sql = `-- it's a delta;\n/* of\n; */ ${rdsDelta(set)}`;
    for (const input of [fileWith(sql), chunksOf(sql, 1), chunksOf(Bun.gzipSync(sql), 7)]) {
      const list = await readAll(input);
      expect(list).toMatchObject({
        format: "rds3-delta",
        delta: true,
        name: "nsrl-modern",
        products: [logger],
        problems: [],
      });
      expect([list.values, list.rows.map(({ line }) => line)]).toEqual([expected, [4, 6, 7]]);
    }
  });

  test("DELETE and UPDATE become deleted rows", async () => {
    const list = await delta(
      `delete from "FILE"\n where [md5] = '${b.md5}';\nUPDATE FILE SET file_name='n'||X'0a' WHERE ${where};`,
    );
    expect(list.items).toMatchObject([
      { line: 2, md5: b.md5, deleted: true },
      { line: 4, ...a, product: { key: "5" }, deleted: true },
      { line: 4, ...a, product: { key: "5" }, path: "n\n" },
    ]);
    expect(list.items[2].deleted).toBeUndefined();
  });

  test.each([
    "DELETE FROM FILE;",
    "DELETE FROM FILE WHERE package_id=5;",
    `DELETE FROM FILE WHERE md5='${a.md5}' OR 1=1;`,
    `DELETE FROM FILE WHERE md5='${a.md5}' AND rowid=3;`,
    `UPDATE FILE SET file_name='x' WHERE md5='${a.md5}';`,
    "UPDATE PKG SET application_type='Hacker Tool' WHERE package_id=5;",
    "INSERT INTO FILE SELECT * FROM other;",
    "INSERT INTO FILE(md5) VALUES('abc');",
    "INSERT INTO FILE(md5,sha1) VALUES(readfile('x'));",
    `INSERT INTO HASHES(md5) VALUES('${a.md5}');`,
    "DROP TABLE FILE;",
    "ATTACH 'other.db' AS other;",
  ])("%s is a problem", async (sql) => {
    expect((await delta(sql)).items).toMatchObject([{ line: 2, message: expect.any(String) }]);
  });

  test("a delta cut off anywhere is refused before its first row", async () => {
    const sql = rdsDelta(set);
    for (let length = "BEGIN TRANSACTION;".length; length < sql.length - 2; length += 23) {
      await expect(readAll(fileWith(sql.slice(0, length)))).rejects.toThrow("cut short");
    }
  });

  test("under a title it is still a delta", async () => {
    const list = await readContent(`March changes\n${rdsDelta({ deleted: set.files })}`);
    expect([list.problems.length, list.rows.map(({ deleted }) => deleted)]).toEqual([1, [true, true, true]]);
  });

  test("a delta of the full schema is refused with the way out", async () => {
    await expect(delta(`INSERT INTO METADATA(md5) VALUES('${a.md5}');`)).rejects.toThrow("minimal");
  });

  test("any name survives, also across the reader's own chunks", async () => {
    const names = fc.sample(fc.string({ unit: fc.constantFrom(..."a';\"-/*\n\r(),\\é日"), minLength: 1 }), {
      seed: 1,
      numRuns: 3000,
    });
    const list = await readContent(rdsDelta({ files: names.map((name) => ({ content: "a", name, packageId: 1 })) }));
    expect(list.rows.map(({ path }) => path)).toEqual(names);
  });
});

describe("RDS text", () => {
  const header = '"SHA-1","MD5","CRC32","FileName","FileSize","ProductCode","OpSystemCode","SpecialCode"\r\n';
  const row = ({ sha1, md5 }, name, rest) => `"${sha1}","${md5}","00000000","${name}",${rest}\r\n`;
  const files = {
    "NSRLFile.txt": header + row(a, 'a,"b".txt', '1,1,"WIN","M"') + row(b, "b", '1,2,"WIN","S"') + row(c, "cut", "1,1"),
    "nsrlprod.TXT": `"ProductCode","ProductName","ProductVersion","OpSystemCode","MfgCode","Language","ApplicationType"
1,"Kit","1","WIN","E","English,German","Utility"\n1,"Kit","1","362","E","English","Hacker Tool"\n3,"Short"\n`,
    "NSRLMfg.txt": '"MfgCode","MfgName"\n"E","Evil, Inc."\n',
  };
  const read = [
    { path: 'a,"b".txt', bad: true, product: { name: { vendor: "Evil, Inc." }, tags: ["hacker-tool", "utility"] } },
    { path: "b", product: { key: "2" } },
  ];

  test("product files are found beside the list; M is bad; a short row is damage", async () => {
    const folder = scratchFolder(files);
    for (const input of [folder, join(folder, "NSRLFile.txt")]) {
      const list = await readAll(input);
      expect(list.rows).toMatchObject(read);
      expect([list.rows[1].bad, list.rows[1].product.name]).toEqual([undefined, undefined]);
      expect(list.problems).toMatchObject([{ line: 4, member: expect.stringContaining("nsrlprod.TXT") }, { line: 4 }]);
    }
  });

  test("M is still bad when the list was saved with tabs", async () => {
    const list = await readContent((header + row(a, "a", '1,1,"WIN","M"')).replaceAll(",", "\t"));
    expect(list.items).toMatchObject([{ sha1: a.sha1, md5: a.md5, path: "a", bad: true }]);
  });

  testWith("zip")("and outside the zip that holds the list", async () => {
    const folder = scratchFolder(files);
    run(folder, "zip", "-qm", "NSRLFile.txt.zip", "NSRLFile.txt");
    run(folder, "zip", "-qr", "outer.zip", ".");
    expect((await readContent(readFileSync(join(folder, "outer.zip")))).rows).toMatchObject(read);
  });

  testWithSamples("NIST's samples agree with each other", async () => {
    const [old, current, zipped] = await Promise.all(
      ["NSRL-1.5.txt", "NSRL-2.0.txt", "RDS-000001-20.zip"].map((name) => readAll(join(samples, "hash-sets", name))),
    );
    expect([old.format, current.format, old.rows.length, zipped.items.length]).toEqual([
      "nsrl-1.5",
      "nsrl-2",
      218,
      218,
    ]);
    expect(old.items).toEqual(current.items);
    expect(zipped.rows[0]).toMatchObject({
      sha1: "00d1034546f530d746131ce2a28a052db21652ec",
      md5: "2193697c470774ea58da24b3bac5fcde",
      size: 503,
      product: { name: { vendor: "Symantec", product: "Norton Utilities" }, tags: ["utility"] },
    });
  });
});

test("an application type is always a valid tag, and never one that changes the verdict", () => {
  const types = fc.oneof(
    fc.string({ unit: "grapheme", maxLength: 90 }),
    fc.constantFrom("Unknown", "clean!", "Infected"),
  );
  const property = fc.property(types, (type) => {
    const products = new ProductTable();
    products.addRdsRow("pkg", { package_id: 1, application_type: type });
    const { tags } = products.get("1");
    expect([tags.map(parseTag), verdictOf(tags)]).toEqual([tags, "known"]);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
