import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const root = join(import.meta.dir, "..");
const transpiler = new Bun.Transpiler({ loader: "ts" });

/** One chain of files for each run-time import that closes a circle. Imports of types are none. */
function cyclesIn(sources) {
  const cycles = [];
  const finished = new Set();
  function visit(path, chain) {
    if (chain.includes(path)) cycles.push([...chain.slice(chain.indexOf(path)), path].join(" > "));
    if (chain.includes(path) || finished.has(path) || !sources.has(path)) return;
    for (const imported of transpiler.scanImports(sources.get(path))) {
      visit(join(dirname(path), imported.path), [...chain, path]);
    }
    finished.add(path);
  }
  for (const path of sources.keys()) visit(path, []);
  return cycles;
}

test("a cycle is found through dynamic imports and re-exports, but not through types", () => {
  const sources = new Map([
    ["a.ts", 'export const load = () => import("./b.ts");'],
    ["b.ts", 'export { load } from "./a.ts"; export { c } from "./c.ts";'],
    ["c.ts", 'import type { B } from "./b.ts"; export const c: B = 1;'],
  ]);
  expect(cyclesIn(sources)).toEqual(["a.ts > b.ts > a.ts"]);
});

test("the files of src/formats import each other in no cycle", () => {
  const paths = [...new Bun.Glob("src/formats/**/*.ts").scanSync(root)].filter((path) => !/\.(test|d)\.ts$/.test(path));
  expect(paths).toContain("src/formats/hashlists/open.ts");
  expect(cyclesIn(new Map(paths.map((path) => [path, readFileSync(join(root, path), "utf8")])))).toEqual([]);
});
