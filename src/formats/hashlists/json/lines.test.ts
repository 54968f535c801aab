import { expect, test } from "bun:test";
import { a, b, c, readContent } from "../testing/lists.ts";

const ndjson = (...objects) => objects.map((object) => JSON.stringify(object)).join("\n");

test("keys are read as column names, and other hex is left alone", async () => {
  const list = await readContent(
    ndjson(
      { "SHA-1": a.sha1.toUpperCase(), FileName: b.md5, FileSize: "1", imphash: c.md5, parents: [{ md5: c.md5 }] },
      { file: { hash: { sha256: b.sha256 }, path: " x" }, parent: { md5: c.md5 } },
      { hash: c.md5, md5: null },
    ),
  );
  expect(list.format).toBe("ndjson");
  expect(list.items).toEqual([
    { line: 1, sha1: a.sha1, path: b.md5, size: 1 },
    { line: 2, sha256: b.sha256, path: " x" },
    { line: 3, md5: c.md5 },
  ]);
});

test("each broken line is a problem", async () => {
  const objects = ndjson(
    { md5: 1.2e31 },
    { md5: "soon" },
    { name: a.md5 },
    { md5: [a.md5.slice(1)] },
    { sha256: a.md5 },
  );
  const list = await readContent(`${objects}\n{"md5":"${a.md5}\n[1]\n`);
  expect([list.rows, list.problems.map(({ line }) => line)]).toEqual([[], [1, 2, 3, 4, 5, 6, 7]]);
});

test("our own answers can be looked up again, but only what is known can be imported", async () => {
  const answers = ndjson(
    { query: a.md5, verdict: "bad", matchedBy: "md5", ...a, tags: ["infected"], packages: [] },
    { query: b.sha1, verdict: "unknown", tags: [], packages: [] },
    { query: c.md5, error: { code: "CATALOG_UNAVAILABLE", message: "down" } },
    { path: "x", error: { code: "UNREADABLE", message: "denied" } },
  );
  expect((await readContent(answers)).values).toEqual([{ ...a, bad: true }, { sha1: b.sha1 }, { md5: c.md5 }]);
  const imported = await readContent(answers, { forImport: true });
  expect([imported.values, imported.problems.map(({ line }) => line)]).toEqual([[{ ...a, bad: true }], [2, 3, 4]]);
});
