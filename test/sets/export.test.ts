import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { exportFormats } from "../../src/formats/hashlists/index.ts";
import { pythonWith, run as runTool } from "../../src/formats/hashlists/testing/lists.ts";
import { testWith } from "../support/needs.ts";
import { digestsOf, md5Twins, opened, rejection } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { fronts, listOf, verdictsOf } from "./support.ts";

const [a, b, evil, weak] = ["a", "b", "evil", "weak"].map(digestsOf);

async function exported(repo, format, options) {
  const path = join(scratchFolder(), "export");
  return { path, counts: await repo.export(path, { format, ...options }), text: readFileSync(path, "utf8") };
}

describe.each(fronts)("export, %s", (_, open) => {
  async function stocked() {
    const [repo, folder] = [await open(), scratchFolder({ "=cmd()": "a", "sub/é, b.txt": "b" })];
    await repo.add(folder, { package: "acme:app:1" });
    await repo.import(listOf("sha256,sha1,md5,size", `${Object.values(evil)},4`), { name: "feed", verdict: "bad" });
    return { repo, folder };
  }

  testWith(
    "hfind",
    "hashdeep",
    "sha256sum",
    "bloom",
    pythonWith("flor"),
  )("each real consumer accepts its format", async () => {
    const { repo, folder } = await stocked();
    const tool = (...command) => runTool(folder, ...command).toString();
    for (const format of ["md5sum", "sha1sum", "sha256sum"]) {
      expect(tool(format, "--strict", "-c", (await exported(repo, format)).path).match(/: OK/g)).toHaveLength(2);
    }
    expect(
      tool(
        "hashdeep",
        "-c",
        "md5,sha1,sha256",
        "-a",
        "-k",
        (await exported(repo, "hashdeep")).path,
        "-lr",
        "=cmd()",
        "sub",
      ),
    ).toContain("Audit passed");
    for (const [format, index, algorithm] of [
      ["md5sum", "md5sum", "md5"],
      ["nsrl", "nsrl-sha1", "sha1"],
    ]) {
      const { path } = await exported(repo, format);
      tool("hfind", "-i", index, path);
      expect(tool("hfind", path, a[algorithm], evil[algorithm])).toMatch(/\t=cmd\(\)\n.*\tHash Not Found\n/);
    }
    const { path } = await exported(repo, "bloom");
    const asked = [a, evil, b].map(({ sha1 }) => sha1.toUpperCase());
    const checked = Bun.spawnSync(["bloom", "check", path], { stdin: Buffer.from(`${asked.join("\n")}\n`) });
    expect(checked.stdout.toString()).toBe(`${asked[0]}\n${asked[2]}\n`);
    const script =
      "import flor, sys; f = flor.BloomFilter(); f.read(open(sys.argv[1], 'rb')); print([h.encode() in f for h in sys.argv[2:]])";
    expect(tool(pythonWith("flor"), "-c", script, path, ...asked)).toBe("[True, False, True]\n");
  });

  test("bad files are left out unless asked for, and files without the digest are counted", async () => {
    const { repo } = await stocked();
    await repo.import(listOf(weak.md5));
    expect((await exported(repo, "sha256sum")).counts).toEqual({ written: 2, lackingDigest: 1, leftOut: 1 });
    expect((await exported(repo, "xways", { match: "-clean" })).text).toBe(`MD5\r\n${weak.md5.toUpperCase()}\r\n`);
    expect((await exported(repo, "md5sum", { includeBad: true })).counts).toMatchObject({ written: 4, leftOut: 0 });
    for (const asking of [{ match: "infected" }, { category: "malware" }]) {
      expect((await exported(repo, "xways", asking)).text).toBe(`MD5\r\n${evil.md5.toUpperCase()}\r\n`);
    }
    expect((await exported(repo, "csv")).text).toContain(",'=cmd(),good,");
    expect((await rejection(exported(repo, "csv", { match: "(a" }))).code).toBe("BAD_EXPRESSION");
    expect((await rejection(exported(repo, "bloom", { falsePositiveRate: 2 }))).code).toBe("BAD_REQUEST");
  });

  test.each(["infected", "unknown"])("an MD5 that an %s file shares is in no allow-list", async (tag) => {
    const repo = await open();
    const [left, right] = md5Twins.map(digestsOf);
    await repo.add(scratchFolder({ left: md5Twins[0], right: md5Twins[1] }));
    await repo.tag(right.sha256, { add: [tag] });
    for (const format of exportFormats)
      expect((await exported(repo, format)).text.toLowerCase()).not.toContain(left.md5);
    expect((await exported(repo, "md5sum")).counts).toEqual({ written: 0, lackingDigest: 1, leftOut: 1 });
    expect((await exported(repo, "sha256sum")).text).toBe(`${left.sha256}  left\n`);
  });
});

test("every list can be imported again, across batches and gaps in the ids", async () => {
  const [from, to] = [await opened(), await opened()];
  const rows = (prefix, count) =>
    Array.from({ length: count }, (_, at) => `${Object.values(digestsOf(prefix + at))},1`);
  await from.import(listOf("sha256,sha1,md5,size", ...rows("first", 20)), { name: "first" });
  await from.import(listOf("sha256,sha1,md5,size", ...rows("gone", 8000)), { name: "gone" });
  await from.import(listOf("sha256,sha1,md5,size", ...rows("last", 20)), { name: "last" });
  await from.remove("gone");
  for (const format of exportFormats.filter((name) => name !== "bloom")) {
    expect(await to.import((await exported(from, format)).path, { name: "copy" })).toMatchObject({ members: 40 });
    expect(await verdictsOf(to, digestsOf("first0"), digestsOf("gone0"), digestsOf("last19"))).toEqual([
      "known",
      "unknown",
      "known",
    ]);
  }
});
