// Writes what the package ships beside its sources: the edge bundles and the declaration files.
// It is part of `prepare`, the only script that npm runs for an install from git.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

// Set by scripts/setup.mjs: a checkout runs from its sources.
if (process.env.KNOWNGOOD_SKIP_PACKAGE_BUILD) process.exit(0);

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
// Standard output belongs to `npm pack`.
const run = (program, ...args) => execFileSync(`node_modules/.bin/${program}`, args, { stdio: ["ignore", 2, 2] });

for (const folder of ["dist/edge", "dist/types"]) rmSync(folder, { recursive: true, force: true });
run("bun", "scripts/build-edge.ts");
run("tsc", "--project", "tsconfig.package.json");
