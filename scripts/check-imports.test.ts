import { expect, test } from "bun:test";
import { importProblems } from "./check-imports.ts";

const problemsOf = (files) => importProblems(new Map(Object.entries(files)));

test("an import that points down is fine", () => {
  expect(problemsOf({ "src/storage/store/a.ts": 'import { b } from "../../domain/b.ts"; b();' })).toEqual([]);
});

test("an import that points up or sideways is found, also of a type", () => {
  expect(
    problemsOf({
      "src/storage/store/a.ts": 'import type { B } from "../../fronts/http/b.ts"; await import("../catalog/c.ts");',
    }),
  ).toEqual([
    "src/storage/store/a.ts imports src/fronts/http/b.ts, which is not below it",
    "src/storage/store/a.ts imports src/storage/catalog/c.ts, which is not below it",
  ]);
});

test("what the portable core reaches may not use Node", () => {
  const files = {
    "src/features/lookup/index.ts": 'export * from "./a.ts";',
    "src/features/lookup/a.ts": 'import fs from "node:fs"; fs; Bun.file("x");',
  };
  expect(problemsOf(files)).toEqual([
    "src/features/lookup/a.ts is portable, but uses a global of Bun or Node",
    "src/features/lookup/a.ts is portable, but imports node:fs",
  ]);
});
