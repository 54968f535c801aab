import { expect, test } from "bun:test";
import fc from "fast-check";
import { algorithms, hexLength, KnownGoodError } from "../../domain/index.ts";
import { a, b, chunksOf, digestsOf, readAll, readContent } from "./testing/lists.ts";
import { rdsDelta } from "./testing/rds.ts";

const csvCell = (text) => `"${text.replaceAll('"', '""')}"`;
const formats = {
  gnu: { row: (hex, name) => `${hex}  ${name}` },
  bsd: { row: (hex, name) => `SHA1 (${name}) = ${hex}` },
  hashdeep: { header: ["%%%% HASHDEEP-1.0", "%%%% size,sha1,filename"], row: (hex, name) => `1,${hex},${name}` },
  csv: { header: ["Name,SHA-1"], row: (hex, name) => `${csvCell(name)},${hex}` },
  semicolons: { header: ["sha1;path"], row: (hex, name) => `${hex};${csvCell(name)}` },
  tsv: { header: ["hash\tfile"], row: (hex, name) => `${hex}\t${csvCell(name)}` },
  ndjson: { row: (hex, path) => JSON.stringify({ sha1: hex, path }) },
  list: { row: (hex, name) => `Hash : ${hex}\nPath : ${name}` },
  table: { header: ["Algorithm Hash Path", "--------- ---- ----"], row: (hex, name) => `SHA1 ${hex} ${name}` },
  certutil: {
    row: (hex, name) => `SHA1 hash of ${name}:\n${hex}\nCertUtil: -hashfile command completed successfully.`,
  },
};
const base64 = (hex, alphabet = "base64") => Buffer.from(hex, "hex").toString(alphabet);
const percent = (name) => name.replaceAll(" ", "%20");
const jsonOf = (make) => (rows) => JSON.stringify(make(rows), null, 1);
const eachOf =
  (before, row, after = "") =>
  (rows) =>
    `${before}${rows.map(row).join("\n")}${after}`;
/** Each writes a whole list. The first few have no place for a name. */
const nameless = {
  clamav: eachOf("", ({ sha1 }) => `${sha1}:1:Test.Name`),
  hfind: eachOf(`${"0".repeat(41)}|nsrl\n`, ({ sha1 }) => `${sha1}|${"0".repeat(16)}`),
  openioc: eachOf(
    "<ioc>",
    ({ sha1 }) => `<IndicatorItem><Context search="FileItem/Sha1sum"/><Content>${sha1}</Content></IndicatorItem>`,
    "</ioc>",
  ),
  warningList: jsonOf((rows) => ({ name: "Ours", list: rows.map(({ sha1 }) => sha1) })),
  labels: eachOf("", ({ sha1 }) => `SHA1: ${sha1} Imphash: ${a.md5}`),
};
const shapes = {
  ...nameless,
  array: jsonOf((rows) => rows),
  map: jsonOf((rows) => Object.fromEntries(rows.map(({ sha1, path }) => [path, sha1]))),
  misp: jsonOf((rows) => ({
    Event: { Attribute: rows.map(({ sha1, path }) => ({ type: "filename|sha1", value: `${path}|${sha1}` })) },
  })),
  stix: jsonOf((rows) => ({
    objects: rows.map(({ sha1, path }) => ({
      type: "indicator",
      pattern: `[file:hashes.'SHA-1' = '${sha1}' AND file:name = '${path.replaceAll("'", "\\'")}']`,
    })),
  })),
  vic: jsonOf((rows) => ({ value: rows.map(({ sha1, path }) => ({ MediaID: 1, SHA1: sha1, Name: path })) })),
  cyclonedx: jsonOf((rows) => ({
    components: rows.map(({ sha1, path }) => ({ name: path, hashes: [{ alg: "SHA-1", content: sha1 }] })),
  })),
  mixed: eachOf("type,value,name\n", ({ sha1, path }) => `ja3,${a.md5},\nsha1,${sha1},${csvCell(path)}`),
  sysmon: eachOf("Image,Hashes\n", ({ sha1, path }) => `${csvCell(path)},"SHA1=${sha1},IMPHASH=${a.md5}"`),
  ilook: eachOf("V3Hash,HashSHA1,FileName,FilePath\n", ({ sha1, path }) => `,${sha1},${csvCell(path)},`),
  report: eachOf("", ({ sha1, path }) => `[${path}]\nMD4: ${a.md5}\nSHA-1: ${sha1}`),
  record: eachOf("", ({ sha1, path }) => `${csvCell(path)},sha1=${base64(sha1, "base64url")},1`),
  spdx: eachOf("SPDXVersion: SPDX-2.3\n", ({ sha1, path }) => `FileName: ${path}\nFileChecksum: SHA1: ${sha1}`),
  debian: eachOf("", ({ sha1, path }) => `Package: p\nFilename: ${path}\nSHA1: ${sha1}\n`),
  body: eachOf("", ({ sha1, path }) => `${sha1}|${path}|1|r/rrw-r--r--|0|0|1|0|0|0|0`),
  dfxml: eachOf(
    "<dfxml>",
    ({ sha1, path }) =>
      `<fileobject><filename>${path}</filename><hashdigest type="sha1">${sha1}</hashdigest></fileobject>`,
    "</dfxml>",
  ),
  mtree: eachOf("#mtree\n", ({ sha1, path }) => `${path.replaceAll(" ", "\\040")} sha1digest=${sha1}`),
  aide: eachOf(
    "@@begin_db\n@@db_spec name sha1\n",
    ({ sha1, path }) => `${percent(path)} ${base64(sha1)}`,
    "\n@@end_db",
  ),
};
const encodings = {
  utf8: (text) => Buffer.from(text),
  bom: (text) => Buffer.from(`\ufeff${text}`),
  utf16: (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  utf16Bare: (text) => Buffer.from(text, "utf16le"),
  utf16BigEndian: (text) => Buffer.from(text, "utf16le").swap16(),
  windows1252: (text) => Buffer.from(text.replaceAll("€", "\x80"), "latin1"),
};
const nameOf = fc.string({ unit: fc.constantFrom(..."ab ,;\"'()=#|é€") }).map((middle) => `n${middle}.x`);

test("however a list is saved and however its bytes arrive, it gives the same rows", async () => {
  const saving = fc.record({
    format: fc.constantFrom(...Object.keys(formats)),
    encoding: fc.constantFrom(...Object.keys(encodings)),
    names: fc.array(nameOf, { minLength: 1, maxLength: 6 }),
    title: fc.constantFrom([], ["Baseline of the lab, May 2026", ""], ["# made by hand"]),
    lineEnd: fc.constantFrom("\n", "\r\n", "\r", "\r\r\n", " \n\n"),
    upper: fc.boolean(),
    gzip: fc.boolean(),
    chunkSize: fc.integer({ min: 1, max: 300 }),
  });
  const property = fc.asyncProperty(
    saving,
    async ({ format, encoding, names, title, lineEnd, upper, gzip, chunkSize }) => {
      const { header = [], row } = formats[format];
      const rows = names.map((path) => ({ sha1: digestsOf(path).sha1, path }));
      const lines = [
        ...title,
        ...header,
        ...rows.map(({ sha1, path }) => row(upper ? sha1.toUpperCase() : sha1, path)),
      ];
      const bytes = encodings[encoding](`${lines.join("\n")}\n`.replaceAll("\n", lineEnd));
      const list = await readAll(chunksOf(gzip ? Bun.gzipSync(bytes) : bytes, chunkSize));
      expect([list.problems, list.rows.map(({ sha1, path }) => ({ sha1, path }))]).toEqual([[], rows]);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 600 });
});

test("what a writer of each shape wrote is read back exactly, in every encoding", async () => {
  const saving = [
    fc.uniqueArray(
      nameOf.filter((name) => !name.includes("é€")),
      { minLength: 1, maxLength: 5 },
    ),
    fc.constantFrom("\n", "\r\n"),
    fc.integer({ min: 20, max: 300 }),
  ];
  for (const [shape, write] of Object.entries(shapes)) {
    for (const [encoding, encode] of Object.entries(encodings)) {
      const property = fc.asyncProperty(...saving, async (names, lineEnd, chunkSize) => {
        const rows = names.map((path) => ({ sha1: digestsOf(path).sha1, path }));
        const list = await readAll(chunksOf(encode(`${write(rows)}\n`.replaceAll("\n", lineEnd)), chunkSize));
        const expected = shape in nameless ? rows.map(({ sha1 }) => ({ sha1 })) : rows;
        expect([shape, encoding, list.problems, list.rows.map(({ sha1, path }) => ({ sha1, path }))]).toEqual([
          shape,
          encoding,
          [],
          expected,
        ]);
      });
      await fc.assert(property, { seed: shape.length * 100 + encoding.length, numRuns: 5 });
    }
  }
});

test("a hash cut to any length, in any row of any format, is one problem and costs no other row", async () => {
  const cutting = [fc.constantFrom(...Object.keys(formats)), fc.nat(2), fc.integer({ min: 6, max: 39 })];
  const property = fc.asyncProperty(...cutting, async (format, place, length) => {
    // Where nothing names the algorithm, 32 digits are an MD5.
    fc.pre(length !== 32 || !["gnu", "tsv", "list"].includes(format));
    const { header = [], row } = formats[format];
    const rows = [0, 1, 2].map((index) => row(index === place ? b.sha1.slice(0, length) : a.sha1, "f.txt"));
    const list = await readContent([...header, ...rows].join("\n"));
    expect(list.items.map((item) => item.sha1 ?? "problem")).toEqual([a.sha1, a.sha1].toSpliced(place, 0, "problem"));
  });
  await fc.assert(property, { seed: 1, numRuns: 400 });
});

test("mangled lists give well-formed rows, problems or BAD_LIST, and nothing else", async () => {
  const seeds = Object.values(formats).map(({ header = [], row }) =>
    [...header, row(a.sha1, "a"), row(b.sha1, "b")].join("\n"),
  );
  seeds.push(rdsDelta({ files: [{ content: "a", name: "a", packageId: 1 }], packages: [{ id: 1, name: "p" }] }));
  for (const write of Object.values(shapes)) seeds.push(write([a, b].map(({ sha1 }) => ({ sha1, path: "f.x" }))));
  const insertion = fc.oneof(
    fc.constantFrom(..."\"',;\t\n\r\0\\(){}#=:", a.md5, "__proto__", ""),
    fc.string({ unit: "binary", maxLength: 4 }),
  );
  const edits = fc.array(fc.tuple(fc.nat(600), fc.nat(8), insertion), { maxLength: 6 });
  const property = fc.asyncProperty(fc.constantFrom(...seeds), edits, async (seed, changes) => {
    let text = seed;
    for (const [at, removed, added] of changes) {
      text = text.slice(0, at % seed.length) + added + text.slice((at % seed.length) + removed);
    }
    const list = await readContent(text).catch((error) => error);
    if (list instanceof Error)
      return void expect([list instanceof KnownGoodError, list.code]).toEqual([true, "BAD_LIST"]);
    for (const row of list.rows) {
      const present = algorithms.filter((algorithm) => row[algorithm] !== undefined);
      expect(present).not.toEqual([]);
      for (const algorithm of present)
        expect(row[algorithm]).toMatch(new RegExp(`^[0-9a-f]{${hexLength[algorithm]}}$`));
    }
    for (const { text, message } of list.problems) expect(text + message).not.toMatch(/\p{Cc}/u);
  });
  await fc.assert(property, { seed: 1, numRuns: 1500 });
});
