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

test.each([
  "storage/catalog/index.ts",
  "features/lookup/index.ts",
  "formats/hashlists/index.ts",
  "repository/services.ts",
  "repository/facade/whole-facade.ts",
])("a front may not import %s, even for a type", (target) => {
  expect(problemsOf({ "src/fronts/web/a.ts": `import type { B } from "../../${target}";` })).toEqual([
    `src/fronts/web/a.ts is a front, but imports src/${target}; go through src/repository/facade/index.ts`,
  ]);
});

test("a front may import the facade and the routes", () => {
  const text = 'export * from "../../repository/facade/index.ts"; export * from "../../repository/routes/jobs.ts";';
  expect(problemsOf({ "src/fronts/http/a.ts": text })).toEqual([]);
});

test("the client may import only the types of the routes", () => {
  const files = {
    "src/repository/remote/a.ts": 'import type { Routes } from "../routes/index.ts";',
    "src/repository/remote/b.ts": 'import { jobRoutes } from "../routes/jobs.ts"; jobRoutes;',
  };
  expect(problemsOf(files)).toEqual([
    "src/repository/remote/b.ts loads src/repository/routes/jobs.ts, of which it may import only types",
  ]);
});
