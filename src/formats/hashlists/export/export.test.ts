import { describe, expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { samples, testWith, testWithSamples } from "../../../../test/support/needs.ts";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { exportFormats, writeHashList } from "../index.ts";
import { a, b, c, digestsOf, pythonWith, readContent, run } from "../testing/lists.ts";
import { BloomFilter } from "./bloom.ts";

const known = { verdict: "known", tags: [], packages: [] };
const rowOf = (path) => ({ ...digestsOf(path), size: Buffer.byteLength(path), path, ...known });
const names = ["plain.txt", "a, b.txt", 'say "x"', "back\\slash", "é日本 (1)", "=cmd()"];
const folderOf = (paths) => scratchFolder(Object.fromEntries(paths.map((path) => [`files/${path}`, path])));

async function exported(format, rows, options) {
  const chunks = [];
  async function* batches() {
    yield* [rows.slice(0, 2), [], rows.slice(2)];
  }
  const write = async (chunk) => void chunks.push(Buffer.from(chunk));
  const summary = await writeHashList(format, batches(), write, { expectedRows: rows.length, ...options });
  return { ...summary, bytes: Buffer.concat(chunks) };
}

async function exportTo(folder, format, rows, options) {
  writeFileSync(join(folder, "list"), (await exported(format, rows, options)).bytes);
  return folder;
}

describe("the real consumers accept", () => {
  for (const format of ["md5sum", "sha1sum", "sha256sum"]) {
    testWith(format)(`${format} -c`, async () => {
      const paths = [...names, "-", " lead", ...(format === "md5sum" ? [] : ["new\nline", "cr\r"])];
      const folder = await exportTo(folderOf(paths), format, paths.map(rowOf));
      const report = run(join(folder, "files"), format, "--strict", "-c", "../list").toString();
      expect(report.match(/: OK$/gm).length).toBe(paths.length);
    });
  }

  for (const algorithm of [undefined, "md5"]) {
    testWith("hashdeep")(`hashdeep -a with ${algorithm ?? "three digests"}`, async () => {
      const folder = await exportTo(folderOf(names), "hashdeep", names.map(rowOf), { algorithm });
      const audit = () => run(join(folder, "files"), "hashdeep", "-l", "-a", "-k", "../list", ...names).toString();
      expect(audit()).toContain("Audit passed");
      writeFileSync(join(folder, "files/plain.txt"), "changed");
      expect(audit).toThrow("Audit failed");
    });
  }

  for (const [format, index, algorithm] of [
    ["md5sum", "md5sum", "md5"],
    ["nsrl", "nsrl-md5", "md5"],
    ["nsrl", "nsrl-sha1", "sha1"],
  ]) {
    testWith("hfind")(`hfind -i ${index}`, async () => {
      const rows = [...names, "new\nline", "日/".repeat(400)].map(rowOf).concat({ ...b, ...known });
      const folder = await exportTo(scratchFolder(), format, rows);
      run(folder, "hfind", "-i", index, "list");
      const answers = run(folder, "hfind", "list", ...[...rows, a].map((row) => row[algorithm]))
        .toString()
        .trim()
        .split("\n");
      expect(answers[0].toLowerCase()).toBe(`${rows[0][algorithm]}\tplain.txt`);
      expect(answers.map((answer) => answer.includes("Not Found"))).toEqual([...rows.map(() => false), true]);
    });
  }

  const inside = Array.from({ length: 3000 }, (_, index) => rowOf(`in ${index}`));
  const outside = Array.from({ length: 3000 }, (_, index) => rowOf(`out ${index}`));
  const valuesOf = (rows) => rows.map(({ sha1 }) => `${sha1.toUpperCase()}\n`).join("");
  const bloomFolder = () => exportTo(scratchFolder({ values: valuesOf([...inside, ...outside]) }), "bloom", inside);

  testWith("bloom")("bloom check", async () => {
    expect(run(await bloomFolder(), "sh", "-c", "bloom check list < values").toString()).toBe(valuesOf(inside));
  });

  testWith(pythonWith("flor"))("flor", async () => {
    const script = `import flor, sys
bloom = flor.BloomFilter()
bloom.read(open("list", "rb"))
sys.stdout.writelines(line for line in open("values") if line.strip().encode() in bloom)`;
    expect(run(await bloomFolder(), pythonWith("flor"), "-c", script).toString()).toBe(valuesOf(inside));
  });

  testWith(pythonWith("csv"))("Python's csv, with formulas kept as text", async () => {
    const paths = ["=cmd()", "+1", "-x", "@y", "\t=z", 'a,"b"\nc'];
    const folder = await exportTo(
      scratchFolder(),
      "csv",
      paths.map((path) => ({ ...rowOf(path), packages: ["=p:q"] })),
    );
    const script =
      'import csv, json; print(json.dumps([[r["path"], r["packages"]] for r in csv.DictReader(open("list", newline=""))]))';
    const cells = ["'=cmd()", "'+1", "'-x", "'@y", "'\t=z", 'a,"b"\nc'].map((path) => [path, "'=p:q"]);
    expect(JSON.parse(run(folder, pythonWith("csv"), "-c", script))).toEqual(cells);
  });
});

describe("the Bloom filter", () => {
  testWithSamples("is byte for byte DCSO's", () => {
    const sample = readFileSync(join(samples, "bloom/dcso-test.bloom"));
    const filter = new BloomFilter(Number(sample.readBigUInt64LE(8)), sample.readDoubleLE(16));
    for (const value of ["foo", "bar", "baz"]) filter.add(value);
    expect(filter.toBytes().equals(sample)).toBe(true);
  });

  test("sets the bits that flor sets for the empty file", () => {
    const filter = new BloomFilter(1000, 0.001);
    filter.add("DA39A3EE5E6B4B0D3255BFEF95601890AFD80709");
    const bytes = filter.toBytes().subarray(48);
    const bits = Array.from({ length: bytes.length * 8 }, (_, bit) => bit).filter(
      (bit) => bytes[bit >> 3] & (1 << (bit & 7)),
    );
    expect(bits).toEqual([1537, 1803, 2207, 4825, 6417, 8997, 9056, 10551, 10686, 11428]);
  });

  test("refuses a senseless rate, and more rows than it was sized for", async () => {
    await expect(exported("bloom", [], { falsePositiveRate: 0 })).rejects.toMatchObject({ code: "BAD_REQUEST" });
    const rows = Array.from({ length: 1100 }, (_, index) => rowOf(`${index}`));
    await expect(exported("bloom", rows, { expectedRows: 10 })).rejects.toThrow("sized for");
  });
});

test("rows that lack the format's digest are counted", async () => {
  const rows = [rowOf("a"), { md5: b.md5, ...known }, { sha256: c.sha256, ...known }];
  const counts = {};
  for (const format of exportFormats) {
    const { written, lackingDigest } = await exported(format, rows);
    expect(written + lackingDigest).toBe(3);
    counts[format] = written;
  }
  expect(counts).toEqual({
    md5sum: 2,
    sha1sum: 1,
    sha256sum: 2,
    hashdeep: 1,
    nsrl: 1,
    xways: 2,
    bloom: 1,
    csv: 3,
    ndjson: 3,
  });
  expect((await exported("xways", rows, { algorithm: "sha1" })).bytes.toString()).toBe(
    `SHA-1\r\n${a.sha1.toUpperCase()}\r\n`,
  );
});

test.each(exportFormats.filter((format) => format !== "bloom"))(
  "%s reads back, and no name forges a row",
  async (format) => {
    const pieces = [..."ab ,;\"'=-#\\\n\té日", `\n${c.md5}  x`, `\n${c.sha256},,,1,x,good,,\n`];
    const path = fc.string({ unit: fc.constantFrom(...pieces) }).map((text) => `${text.trim()}.x`);
    const row = fc
      .tuple(path, fc.constantFrom("good", "known", "bad"))
      .map(([name, verdict]) => ({ ...rowOf(name), verdict }));
    const property = fc.asyncProperty(fc.array(row, { maxLength: 5 }), async (rows) => {
      const list = await readContent((await exported(format, rows)).bytes, { forImport: true });
      expect([list.problems, list.rows.length]).toEqual([[], rows.length]);
      for (const [index, { path, size, bad, cleared: _, ...digests }] of list.values.entries()) {
        expect(rows[index]).toMatchObject(digests);
        if (["csv", "ndjson", "nsrl"].includes(format))
          expect([bad ?? false, size]).toEqual([rows[index].verdict === "bad", rows[index].size]);
        if (["csv", "ndjson", "sha1sum", "sha256sum"].includes(format)) expect(path).toBe(rows[index].path);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 150 });
  },
);
