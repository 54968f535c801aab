// Compiles wasm/ with AssemblyScript. It runs under Node, as npm's `prepare` step.
import { mkdirSync, renameSync } from "node:fs";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
mkdirSync("wasm/build", { recursive: true });
const staged = `wasm/build/${process.pid}.wasm`;
const flags = "-O3 --converge --noAssert --enable simd --runtime stub --use abort= --initialMemory 4".split(" ");
const { error } = await asc.main(["wasm/digest-index.ts", "--outFile", staged, ...flags], { stderr: process.stderr });
if (error) process.exit(1);
renameSync(staged, "wasm/build/digest-index.wasm");
