import { createHash } from "node:crypto";
import { join } from "node:path";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { isProblem, openHashList } from "../index.ts";

export function digestsOf(content) {
  const hex = (algorithm) => createHash(algorithm).update(content).digest("hex");
  return { md5: hex("md5"), sha1: hex("sha1"), sha256: hex("sha256") };
}

export const [a, b, c] = ["a", "b", "c"].map(digestsOf);

export async function* chunksOf(content, size = 65_536) {
  const bytes = Buffer.from(content);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

/** Everything that a path or a stream yields. `values` are the rows without their line numbers. */
export async function readAll(input, options) {
  await using list = await openHashList(input, options);
  const items = (await Array.fromAsync(list)).flat();
  const rows = items.filter((item) => !isProblem(item));
  const { format, name, delta, notes, products, readAs, passedOver } = list;
  const values = rows.map(({ line: _, ...value }) => value);
  return {
    format,
    name,
    delta,
    notes,
    products,
    readAs,
    passedOver,
    items,
    rows,
    values,
    problems: items.filter(isProblem),
  };
}

export function readContent(content, options) {
  return readAll(chunksOf(content), options);
}

export function fileWith(content, name = "list") {
  return join(scratchFolder({ [name]: content }), name);
}

/** Runs a program in a folder and returns its output as bytes. */
export function run(cwd, ...command) {
  const { stdout, stderr, exitCode } = Bun.spawnSync(command, { cwd });
  if (exitCode !== 0) throw new Error(`${command[0]} ended with ${exitCode}: ${stdout}${stderr}`);
  return stdout;
}

/** For `testWith`: Debian's Python if it has the module, else a name that says what is missing. */
export function pythonWith(module) {
  const python = "/usr/bin/python3";
  const found = Bun.which(python) && Bun.spawnSync([python, "-c", `import ${module}`]).success;
  return found ? python : `python3-${module}`;
}
