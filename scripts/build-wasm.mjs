// Compiles wasm/ with AssemblyScript. It runs under Node, as npm's `prepare` step.
import { mkdirSync, renameSync } from "node:fs";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
mkdirSync("wasm/build", { recursive: true });
const flags = "-O3 --converge --noAssert --enable simd --runtime stub --use abort= --initialMemory 4".split(" ");
// scripts/setup.mjs takes the last one's age for that of the build.
for (const name of ["md5-lanes", "digest-index"]) {
  const staged = `wasm/build/${process.pid}.wasm`;
  const { error } = await asc.main([`wasm/${name}.ts`, "--outFile", staged, ...flags], { stderr: process.stderr });
  if (error) process.exit(1);
  renameSync(staged, `wasm/build/${name}.wasm`);
}
