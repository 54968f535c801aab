// Imports point down only, the fronts go through the facade, and the portable core uses nothing of Bun or Node.
// docs/internals/architecture.md has the picture.
import { dirname, join, relative } from "node:path";

/** From the bottom. A folder may import those in earlier rows, and none in its own. */
export const layers = [
  ["domain"],
  ["runtime/threads", "runtime/hashing", "runtime/scratch", "runtime/files"],
  ["network/smb", "network/download"],
  ["formats/unpack", "formats/disks", "formats/bytecode"],
  ["formats/hashlists", "formats/inventories", "formats/signatures", "formats/similarity"],
  ["storage/digest-index", "storage/cache"],
  ["storage/catalog", "storage/store"],
  ["config"],
  ["features/scan", "features/lookup", "features/access"],
  ["features/ingest", "features/search", "features/inspect"],
  ["features/jobs", "features/sets", "features/upkeep", "features/webhooks"],
  ["features/upstreams"],
  ["features/examine"],
  ["repository"],
  ["fronts/http", "fronts/nsrlsvr", "fronts/shares"],
  ["fronts/web"],
  ["app/library", "app/edge"],
  ["app/cli", "index.ts", "contracts.ts"],
];

/** All that these import, directly or not, must run on any runtime. */
const portableEntries = [
  "src/fronts/http/read-api.ts",
  "src/storage/catalog/index.ts",
  "src/features/lookup/index.ts",
  "src/features/search/index.ts",
  "src/features/access/index.ts",
  "src/app/edge/index.ts",
  "src/app/edge/workerd.ts",
];

/** What a front may not import, even as a type: the catalog, the store and the features are reached through these. */
const behindFacade = /^src\/(storage|formats|features|repository)\//;
const openToFronts = /^src\/repository\/(facade\/index\.ts$|routes\/)/;
const routeDeclarations = "src/repository/routes/";

const resolved = (from: string, target: string): string =>
  target.startsWith(".") ? join(dirname(from), target) : target;
/** With those of types, which the transpiler's scan would leave out. */
const allImportsOf = (path: string, text: string): string[] =>
  [...text.matchAll(/(?:from |import\(|import )"(\.[^"]+)"/g)].map(([, target = ""]) => resolved(path, target));
const transpiler = new Bun.Transpiler({ loader: "ts" });

const folderOf = (path: string): string | undefined =>
  layers.flat().find((name) => `${path}/`.startsWith(`src/${name}/`));
const layerOf = (path: string): number => layers.findIndex((row) => row.includes(folderOf(path) ?? ""));

/** `sources` maps each path, from the project's root, to its text. */
export function importProblems(sources: Map<string, string>): string[] {
  const ofEachFile = [...sources].flatMap(([path, text]) => [
    ...layerProblems(path, text),
    ...frontProblems(path, text),
    ...startUpProblems(path, text),
  ]);
  return [...ofEachFile, ...portabilityProblems(sources)];
}

function layerProblems(path: string, text: string): string[] {
  const problems = layerOf(path) < 0 ? [`${path} is in no layer`] : [];
  for (const imported of allImportsOf(path, text)) {
    const crossesFolders = imported.startsWith("src/") && folderOf(imported) !== folderOf(path);
    if (crossesFolders && layerOf(imported) >= layerOf(path))
      problems.push(`${path} imports ${imported}, which is not below it`);
  }
  return problems;
}

function frontProblems(path: string, text: string): string[] {
  if (!path.startsWith("src/fronts/")) return [];
  return allImportsOf(path, text)
    .filter((imported) => behindFacade.test(imported) && !openToFronts.test(imported))
    .map((imported) => `${path} is a front, but imports ${imported}; go through src/repository/facade/index.ts`);
}

/** The declarations load zod, which `connect` and short commands must not wait for. */
function startUpProblems(path: string, text: string): string[] {
  if (!/^src\/(repository|app\/(cli|library))\//.test(path) || path.startsWith(routeDeclarations)) return [];
  return transpiler
    .scanImports(text.replace(/^#!.*/, ""))
    .map((found) => resolved(path, found.path))
    .filter((imported) => imported.startsWith(routeDeclarations))
    .map((imported) => `${path} loads ${imported}, of which it may import only types`);
}

function portabilityProblems(sources: Map<string, string>): string[] {
  const problems: string[] = [];
  const portable = new Set(portableEntries.filter((path) => sources.has(path)));
  for (const path of portable) {
    const text = sources.get(path) ?? "";
    if (/\b(Bun|process|Buffer)\./.test(transpiler.transformSync(text).replaceAll("globalThis.Bun", "")))
      problems.push(`${path} is portable, but uses a global of Bun or Node`);
    for (const { path: target } of transpiler.scanImports(text)) {
      if (/^(node:|bun\b|@node-rs|libsql$|@libsql\/client(\/sqlite3)?$)/.test(target))
        problems.push(`${path} is portable, but imports ${target}`);
      if (sources.has(resolved(path, target))) portable.add(resolved(path, target));
    }
  }
  return problems;
}

if (import.meta.main) {
  const root = join(import.meta.dir, "..");
  const sources = new Map<string, string>();
  for await (const file of new Bun.Glob("src/**/*.{ts,tsx}").scan({ cwd: root, absolute: true })) {
    if (!/\.test\.ts$|\/testing\/|\.d\.ts$/.test(file)) sources.set(relative(root, file), await Bun.file(file).text());
  }
  const problems = importProblems(sources);
  console.log(problems.length > 0 ? problems.join("\n") : `Checked the imports of ${sources.size} files.`);
  process.exit(problems.length > 0 ? 1 : 0);
}
