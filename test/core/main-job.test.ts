import { describe, expect, test } from "bun:test";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { testWith } from "../support/needs.ts";
import { commandLine, digestsOf, newDataFolder, run, seededRandom, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const output = (command, cwd) => Bun.spawnSync(command, { cwd }).stdout.toString();

testWith("curl")("a folder of programs is served from the index, and one changed byte is found", async () => {
  const [folder, copy] = [scratchFolder(), scratchFolder()];
  for (const name of ["ls", "cat", "cp", "sh", "env", "sort", "tar"])
    cpSync(Bun.which(name), join(folder, name), { dereference: true });
  const kg = commandLine();
  const server = await kg.serve(["--add", folder]);
  await server.indexReady();
  const ls = readFileSync(join(folder, "ls"));
  expect(output(["curl", "-s", "--noproxy", "*", `${server.url}/v1/verdicts/${sha256(ls)}`])).toBe(
    '{"verdict":"good"}',
  );
  expect((await server.json("/readyz")).answeredBy).toEqual({ index: 1, catalog: 0 });

  cpSync(folder, copy, { recursive: true });
  await kg.ok("check", copy);
  ls[ls.length >> 1] ^= 1;
  writeFileSync(join(copy, "ls"), ls);
  const { status, stdout, stderr } = await kg("check", copy, "--only", "unknown", "--only", "bad");
  expect([status, stdout]).toEqual([1, `unknown  ${copy}/ls\n`]);
  expect(stderr).toMatch(/^checked 7 files .*: 6 good, 0 known, 1 unknown, 0 bad\n$/);
});

describe("hash", () => {
  const random = seededRandom(4);
  const noise = Uint8Array.from({ length: 2 ** 21 + 300 }, () => random.below(256));
  const edges = [2 ** 16, 2 ** 17, 2 ** 20, 2 ** 21].flatMap((edge) => [-9, -8, -1, 0, 1].map((step) => edge + step));
  const sizes = [...Array(200).keys(), ...edges];
  const files = Object.fromEntries(
    sizes.map((size) => [`${size % 3}/é, ${size}`, noise.subarray(size % 7).slice(0, size)]),
  );

  testWith(
    "hashdeep",
    "md5sum",
    "sha1sum",
    "sha256sum",
  )("every engine agrees with coreutils and hashdeep", async () => {
    const cwd = scratchFolder(files);
    const rowsOf = (text) =>
      text
        .split("\n")
        .filter((line) => line && !line.startsWith("#"))
        .sort();
    const expected = rowsOf(output(["hashdeep", "-rl", "-c", "md5,sha1,sha256", "."], cwd));
    expect(expected).toHaveLength(sizes.length + 2);
    let list = "";
    for (const [engine, threads] of [
      ["auto", 1],
      ["auto", 3],
      ["native", 2],
      ["wasm", 2],
    ]) {
      list = (await run(["hash", ".", "--hash-engine", engine, "--threads", threads], { cwd })).stdout;
      expect(rowsOf(list)).toEqual(expected);
    }
    const known = join(scratchFolder({ list }), "list");
    expect(output(["hashdeep", "-rl", "-a", "-k", known, "."], cwd)).toContain("Audit passed");

    const { items } = await run(["hash", ".", "--json"], { cwd });
    for (const name of ["md5", "sha1", "sha256"]) {
      const sums = output([`${name}sum`, ...items.map(({ path }) => path)], cwd);
      expect(items.map((item) => `${item[name]}  ${item.path}\n`).join("")).toBe(sums);
    }
  });

  test("needs no catalog, and goes on after an error", async () => {
    const [data, cwd] = [newDataFolder(), scratchFolder({ a: "a" })];
    const { items, status } = await run(["hash", "gone", "a", "--json", "--data", data], { cwd });
    expect(items).toEqual([
      { path: "gone", error: { code: "UNREADABLE", message: 'cannot read "gone": no such file or folder' } },
      { path: "a", ...digestsOf("a"), size: 1 },
    ]);
    expect([status, existsSync(data)]).toEqual([2, false]);
  });
});
