import { expect } from "bun:test";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { testWith } from "../../../test/support/needs.ts";
import { seededRandom } from "../../../test/support/product.ts";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { readBytecode, sourceHash } from "./index.ts";

const test = testWith("python3");
const source = `"""é"""
numbers = (1, -2 ** 70, 1.5, 2j, b"x", None, ..., True, "${"long ".repeat(60)}", ${"7, ".repeat(300)})
def outer(a, /, *, b=1):
    try:
        return lambda: a in {1, 2}
    except OSError:
        pass
`;

function compiled(mode) {
  const path = join(scratchFolder({ "a.py": source }), "a.py");
  const call = `import py_compile as c; c.compile("${path}", "${path}c", invalidation_mode=c.PycInvalidationMode.${mode})`;
  expect(Bun.spawnSync(["python3", "-c", call]).exitCode).toBe(0);
  return { bytes: readFileSync(`${path}c`), stats: statSync(path) };
}

test("what Python writes is whole, and has its source's stamp or hash", () => {
  const { bytes, stats } = compiled("TIMESTAMP");
  expect(readBytecode(bytes)).toEqual({ stamp: { modified: Math.floor(stats.mtimeMs / 1000), size: stats.size } });
  const { hash } = readBytecode(compiled("CHECKED_HASH").bytes);
  expect(hash).toMatchObject({ checked: true, hex: sourceHash(Buffer.from(source), hash.magic) });
  expect(readBytecode(compiled("UNCHECKED_HASH").bytes).hash.checked).toBe(false);
});

test("each cut and each addition is a problem, and no damage throws (seed 15)", () => {
  const { bytes } = compiled("TIMESTAMP");
  for (let length = 0; length < bytes.length; length++)
    expect(readBytecode(bytes.subarray(0, length)).problem).toBeString();
  expect(readBytecode(Buffer.concat([bytes, Buffer.from("abc")])).problem).toBe("it has 3 bytes after its code");
  const random = seededRandom(15);
  for (let round = 0; round < 3000; round++) {
    const damaged = Buffer.from(bytes);
    for (let hits = 0; hits < 3; hits++)
      damaged[Math.floor(random() * bytes.length)] = random.pick([...Buffer.from("({c)0\xff\0l", "latin1")]);
    expect(Object.keys(readBytecode(damaged))).toHaveLength(1);
  }
});
