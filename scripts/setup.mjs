// Installs the dependencies (Bun among them) and builds the WASM, where they are missing or out of date.
// It runs under plain Node before every npm script, and writes only to standard error.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

function run(command, args, cwd) {
  const env = { ...process.env, KNOWNGOOD_SKIP_PACKAGE_BUILD: "1" };
  if (spawnSync(command, args, { cwd, env, stdio: ["ignore", 2, 2] }).status === 0) return;
  console.error(`knowngood: \`${command} ${args.join(" ")}\` failed`);
  process.exit(2);
}

function isInstalled(folder) {
  const { dependencies, devDependencies } = readJson(`${folder}/package.json`);
  return Object.entries({ ...dependencies, ...devDependencies }).every(([name, version]) => {
    const manifest = `${folder}/node_modules/${name}/package.json`;
    return existsSync(manifest) && readJson(manifest).version === version;
  });
}

function isBuilt() {
  const builtAt = statSync("wasm/build/digest-index.wasm", { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const inputs = readdirSync("wasm").flatMap((name) => (name.endsWith(".ts") ? `wasm/${name}` : []));
  return [...inputs, "scripts/build-wasm.mjs"].every((path) => statSync(path).mtimeMs <= builtAt);
}

const hasBun = () => spawnSync("node_modules/.bin/bun", ["--version"]).status === 0;

// Only the named packages run their install scripts: node-liblzma's may want a compiler, and sqld's fails.
function install(folder, what, withScripts) {
  console.error(`knowngood: installing ${what}`);
  run("npm", ["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"], folder);
  run("npm", ["rebuild", ...withScripts, "--ignore-scripts=false", "--loglevel=error"], folder);
}

if (!isInstalled(".") || !hasBun()) install(".", "dependencies", ["bun"]);
if (process.argv.includes("--with-tools") && !isInstalled("test/tools"))
  install("test/tools", "the tests' servers", ["deno", "workerd"]);
if (!isBuilt()) run(process.execPath, ["scripts/build-wasm.mjs"]);
