// Fills wasm/build: compiles wasm/ with AssemblyScript, and takes in the modules of two libraries. It runs under Node.
import { copyFileSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
mkdirSync("wasm/build", { recursive: true });

// node-liblzma's install script wants a compiler on most machines, so the package carries the two files that it uses.
for (const name of ["liblzma.js", "liblzma.wasm"])
  copyFileSync(`node_modules/node-liblzma/lib/wasm/${name}`, `wasm/build/${name}`);
copyFileSync("node_modules/node-liblzma/LICENSE", "wasm/build/liblzma.LICENSE");
writeFileSync(
  "wasm/build/liblzma.d.ts",
  "export default function create<Library>(options: object): Promise<Library>;\n",
);

// hash-wasm compiles its modules from base64 at run time, which workerd forbids.
for (const name of ["md5", "sha1", "sha256"]) {
  const [base64] = /AGFzbQ[\w+/=]+/.exec(readFileSync(`node_modules/hash-wasm/dist/${name}.umd.min.js`, "utf8"));
  writeFileSync(`wasm/build/${name}.wasm`, Buffer.from(base64, "base64"));
}

const flags = "-O3 --converge --noAssert --enable simd --runtime stub --use abort= --initialMemory 4".split(" ");
// scripts/setup.mjs takes the last one's age for that of the build.
for (const name of ["md5-lanes", "digest-index"]) {
  const staged = `wasm/build/${process.pid}.wasm`;
  const { error } = await asc.main([`wasm/${name}.ts`, "--outFile", staged, ...flags], { stderr: process.stderr });
  if (error) process.exit(1);
  renameSync(staged, `wasm/build/${name}.wasm`);
}
