import { expect, test } from "bun:test";
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const root = join(import.meta.dir, "..");

// One mistake a file, so that an error in a file can only be about that mistake.
// biome-ignore format: a mistake a line
const mistakes = [
  ["a reply's key", "fronts/http/routes/content.ts", "({ missing: await", "({ misssing: await"],
  ["a reply's optional key", "fronts/http/routes/curate.ts", "?? noRecord), ...report", "?? noRecord), pureWite: true, ...report"],
  ["a reply's key on the hot path", "fronts/http/routes/verdicts.ts", "{ verdict, pureWhite } satisfies", "{ verdict, pureWite: pureWhite } satisfies"],
  ["a path parameter in a handler", "fronts/http/routes/browse.ts", 'param("other")', 'param("otter")'],
  ["a field of a declaration", "repository/routes/operations.ts", 'role: "read",', 'role: "read", slwo: true,'],
  ["a front that reaches for the catalog", "fronts/http/metrics.ts", "facade.activity.", "facade.catalog."],
  ["the client's URL", "repository/remote/reads.ts", '"GET /v1/stats"', '"GET /v1/statts"'],
  ["the client's method", "repository/remote/rehearsal.ts", '"POST /v1/dry-runs"', '"PUT /v1/dry-runs"'],
  ["the client's path parameter", "repository/remote/connect.ts", "params: { hash: hex }", "params: { hsah: hex }"],
  ["the client's query", "repository/remote/sets.ts", "allowEmpty: options", "alowEmpty: options"],
  ["the client's body", "repository/remote/harvesting.ts", "{ onlyPrepared: true }", "{ onlyPrepard: true }"],
  ["the client's reply", "repository/remote/destination.ts", "answer.package", "answer.pakage"],
];

test("tsc finds each misspelling in a handler and in the client, and nothing else", async () => {
  using cleanup = new DisposableStack();
  const copy = mkdtempSync(join(tmpdir(), "typed-routes-"));
  cleanup.defer(() => rmSync(copy, { recursive: true, force: true }));
  for (const name of ["src", "package.json", "tsconfig.json"])
    cpSync(join(root, name), join(copy, name), { recursive: true });
  for (const name of ["node_modules", "config", "migrations", "wasm"]) symlinkSync(join(root, name), join(copy, name));
  for (const [what, file, right, wrong] of mistakes) {
    const path = join(copy, "src", file);
    const text = readFileSync(path, "utf8");
    expect(text.includes(right), `the place for ${what}`).toBe(true);
    writeFileSync(path, text.replace(right, wrong));
  }

  const tsc = Bun.spawn([join(root, "node_modules/.bin/tsc"), "--pretty", "false"], { cwd: copy, stdout: "pipe" });
  const output = await tsc.stdout.text();
  const failing = new Set([...output.matchAll(/^src\/(\S+)\(\d+,\d+\): error/gm)].map(([, file]) => file));
  expect([...failing].sort()).toEqual(mistakes.map(([, file]) => file).sort());
  expect(await tsc.exited).not.toBe(0);
}, 120_000);
