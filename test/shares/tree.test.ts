import { Database } from "bun:sqlite";
import { describe, expect, test } from "bun:test";
import { join } from "node:path";
import { driverContract } from "../../src/fronts/shares/public.ts";
import { MemberTable, topFolder } from "../../src/fronts/shares/repository/member-table.ts";
import { unescapeName } from "../../src/fronts/shares/repository/names.ts";
import { storedFile } from "../../src/fronts/shares/repository/stored-file.ts";
import { digestsOf, eventually, md5Twins, seededRandom, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { codeOf, namesIn, sharesOf, textAt } from "./support.ts";

describe("a package as a share", () =>
  driverContract({
    test,
    writable: false,
    async create(files) {
      const { repo, mount } = await sharesOf(`shares.one = { subtree = "packages/a/b/1", access = "write" }`);
      await repo.add(scratchFolder(files), { package: "a:b:1" });
      return mount("one");
    },
  }));

test("every package has a folder, and every listing resumes", async () => {
  const { repo, mount } = await sharesOf();
  const long = "é".repeat(200);
  const folders = {
    "A/B:c?:1.": "A%2FB/c%3F/1%2E",
    "acme:tool": "acme/tool/_",
    "acme:tool:_": "acme/tool/%5F",
    "acme:tool:1,5:linux::de": "acme/tool/1%2C5,linux,,de",
    "acme:tool:1:linux": "acme/tool/1,linux",
    "acme:tool-x:100%25": "acme/tool-x/100%2525",
    "con:a:1": "%63on/a/1",
  };
  for (const name of [...Object.keys(folders), `b${long}:a:1`])
    await repo.add(scratchFolder({ name }), { package: name });
  const driver = await mount();
  const found = {};
  async function walk(path) {
    const names = await namesIn(driver, path);
    for (const [at, name] of names.entries()) {
      expect(await namesIn(driver, path, name)).toEqual(names.slice(at + 1));
      if (name === "name") found[await textAt(driver, `${path}/name`)] = path.replace("packages/", "");
      else await walk(`${path}/${name}`);
    }
  }
  await walk("packages");
  expect(found).toEqual({ ...folders, [`b${long}:a:1`]: expect.stringMatching(/^bé+%~\w{16}\/a\/1$/) });
  expect(await namesIn(driver)).toEqual(["by-hash", "categories", "inbox", "packages"]);
  for (const path of ["acme%3Atool", "acm", "acme/too", "acme/tool/2", "%00"])
    expect(await codeOf(namesIn(driver, `packages/${path}`))).toBe("NOT_FOUND");
});

test("names that differ only by case each open their own bytes", async () => {
  const { repo, mount } = await sharesOf();
  const names = ["README", "Readme", "readme/inner", "a:b", "nul.txt"];
  await repo.add(scratchFolder(Object.fromEntries(names.map((name) => [name, name]))), { package: "a:b:1" });
  const driver = await mount();
  expect(await namesIn(driver, "packages/a/b/1")).toEqual(["%6Eul.txt", "%72eadme", "a%3Ab", "R%65adme", "README"]);
  const asked = ["README", "r%65adme", "Readme", "%72eadme/inner", "readme/inner", "a%3Ab"];
  expect(await Promise.all(asked.map((name) => textAt(driver, `packages/A/B/1/${name}`)))).toEqual([
    "README",
    "Readme",
    "Readme",
    "readme/inner",
    "readme/inner",
    "a:b",
  ]);
});

test("any names become distinct names that Windows can show, and can be read back", () => {
  const random = seededRandom(3);
  const alphabet = [..."aAbB%41.: ?\\\nßẞ😀", "con", "SS"];
  const paths = new Set(
    Array.from({ length: 5000 }, () =>
      Array.from({ length: 1 + random.below(4) }, () => random.pick(alphabet)).join(""),
    ),
  );
  const table = new MemberTable(":memory:");
  table.add([...paths].map((path) => ({ path, sha256: path })));
  const rows = table.children(topFolder, "", 10_000);
  expect(new Set(rows.map(({ shown }) => shown.toUpperCase())).size).toBe(paths.size);
  const isWrong = ({ shown, sha256: path }) =>
    /[:?\\\n]|[. ]$|^con(\.|$)/i.test(shown) ||
    unescapeName(shown) !== path ||
    table.child(topFolder, shown).sha256 !== path;
  expect(rows.filter(isWrong)).toEqual([]);
  table.close();
});

test("files that are bad or have no bytes are left out, from the moment they are", async () => {
  const { repo, mount } = await sharesOf(
    `[shares.all]\nsubtree = "packages"\nallow_bad = true\n[shares.lab]\nmatch = "infected"\nallow_bad = true`,
  );
  await repo.add(scratchFolder({ a: "a", b: "b" }), { package: "x:y:1" });
  await repo.add(scratchFolder({ a: "a", c: "c" }), { package: "x:y:2", content: false });
  const [driver, all, lab] = [await mount(), await mount("all"), await mount("lab")];
  expect([await namesIn(driver, "packages/x/y/1"), await namesIn(driver, "packages/x/y/2")]).toEqual([
    ["a", "b"],
    ["a"],
  ]);
  for (const hash of Object.values(digestsOf("b")))
    expect(await textAt(driver, `by-hash/${hash.toUpperCase()}`)).toBe("b");
  await repo.tag(sha256("b"), { add: ["infected"] });
  await eventually(async () => (await namesIn(lab)).length === 1);
  expect([
    await namesIn(driver, "packages/x/y/1"),
    await namesIn(driver, "categories/malware"),
    await namesIn(driver, "by-hash"),
  ]).toEqual([["a"], [], []]);
  for (const path of [
    "packages/x/y/1/b",
    "packages/x/y/2/c",
    `by-hash/${digestsOf("b").md5}`,
    `by-hash/${sha256("c")}`,
    `categories/malware/${sha256("b")}`,
    "by-hash/x",
  ])
    expect([path, await codeOf(textAt(driver, path))]).toEqual([path, "NOT_FOUND"]);
  expect([
    await textAt(all, "x/y/1/b"),
    await textAt(lab, sha256("b")),
    await codeOf(textAt(lab, sha256("a"))),
  ]).toEqual(["b", "b", "NOT_FOUND"]);
  await repo.add(scratchFolder({ a: "new", b: "b" }), { package: "x:y:1" });
  expect(await textAt(driver, "packages/x/y/1/a")).toBe("new");
});

test("a category lists its files over several pages", async () => {
  const { repo, mount } = await sharesOf();
  const contents = Array.from({ length: 300 }, (_, at) => `${at}`);
  await repo.add(scratchFolder(Object.fromEntries(contents.map((text) => [text, text]))), { tags: ["hacker-tool"] });
  const driver = await mount();
  const names = await eventually(() => namesIn(driver, "categories/hacker-tools").then((all) => all.length > 0 && all));
  expect(names.toSorted()).toEqual(contents.map(sha256).sort());
  expect(await namesIn(driver, "categories/hacker-tools", names[9])).toEqual(names.slice(10));
});

test("a shared MD5 and an outage are errors, not missing files", async () => {
  const { repo, mount, data } = await sharesOf();
  await repo.add(scratchFolder({ left: md5Twins[0], right: md5Twins[1] }), { package: "a:b:1" });
  const driver = await mount();
  expect(await codeOf(textAt(driver, `by-hash/${digestsOf(md5Twins[0]).md5}`))).toBe("DENIED");
  using catalog = new Database(join(data, "catalog.db"));
  catalog.run("pragma busy_timeout = 30000; alter table file_digests rename to gone");
  expect([
    await codeOf(textAt(driver, `by-hash/${sha256("x")}`)),
    await codeOf(namesIn(driver, "packages/a/b/1")),
  ]).toEqual(["IO", "IO"]);
});

test("reads that follow each other share one stream", async () => {
  const starts = [];
  const file = storedFile({ size: 10 }, [], async (start) => {
    starts.push(start);
    return ReadableStream.from([Buffer.from("0123456789").subarray(start)]);
  });
  const pieces = await Promise.all([0, 3, 6, 2].map((position) => file.read(position, 3)));
  expect([pieces.join(), starts]).toEqual(["012,345,678,234", [0, 2]]);
});
