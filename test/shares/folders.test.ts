import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { withQuota } from "../../src/fronts/shares/policies/quota.ts";
import { withRetention } from "../../src/fronts/shares/policies/retention.ts";
import { withTrash } from "../../src/fronts/shares/policies/trash.ts";
import { driverContract, localFolder, readOnly } from "../../src/fronts/shares/public.ts";
import { eventually } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { codeOf, namesIn, put, textAt } from "./support.ts";

const folderOf = (files = {}) => localFolder(scratchFolder(files));

describe.each([
  ["a local folder", true, folderOf],
  ["a read-only folder", false, (files) => readOnly(folderOf(files))],
  ["a folder under every policy", true, (files) => withRetention(withTrash(withQuota(folderOf(files), 100)), -1000)],
])("%s", (_, writable, create) => driverContract({ test, create, writable }));

test("links lead nowhere", async () => {
  const [outside, folder] = [scratchFolder({ secret: "secret" }), scratchFolder({ a: "a" })];
  for (const [name, target] of Object.entries({ up: "", file: "secret", dangling: "new" }))
    symlinkSync(join(outside, target), join(folder, name));
  const driver = localFolder(folder);
  expect(await namesIn(driver)).toEqual(["a"]);
  for (const attempt of [
    () => textAt(driver, "file"),
    () => textAt(driver, "UP/secret"),
    () => namesIn(driver, "up"),
    () => put(driver, "dangling", "x"),
    () => driver.makeFolder(["up", "new"]),
    () => driver.remove(["up", "secret"]),
    () => driver.rename(["a"], ["up", "a"], { replace: true }),
  ])
    expect(await codeOf(attempt())).toBe("DENIED");
  expect(await codeOf(driver.rename(["a"], ["..", "a"], { replace: true }))).toBe("BAD_NAME");
  expect(readdirSync(outside)).toEqual(["secret"]);
});

test("a watcher hears of changes", async () => {
  const driver = folderOf();
  const heard = [];
  using _ = driver.watch([], (name) => heard.push(name));
  await put(driver, "new", "x");
  await eventually(() => heard.length > 0);
  expect(heard[0]).toBe("new");
});

test("a quota counts what is there, holds under parallel writes, and gives back what is deleted", async () => {
  const driver = withQuota(folderOf({ "old/a": "1234" }), 10);
  const codes = await Promise.all(["b", "c"].map((name) => codeOf(put(driver, name, "12345"))));
  expect(codes.sort()).toEqual(["NO_SPACE", "no error"]);
  expect(await driver.space()).toEqual({ total: 10, free: 1 });
  const file = await driver.open(["d"], { write: true, create: "always" });
  expect([await codeOf(file.truncate(5)), await codeOf(file.write(4, Buffer.from("x")))]).toEqual([
    "NO_SPACE",
    "NO_SPACE",
  ]);
  await driver.remove(["old", "a"]);
  expect(await codeOf(file.truncate(5))).toBe("no error");
  await file.close();
});

test("a retained file cannot be changed until its time is up", async () => {
  let ahead = 0;
  const driver = withRetention(folderOf({ "case/empty": "" }), 3_600_000, () => Date.now() + ahead);
  await put(driver, "case/a.part", "evidence");
  await driver.rename(["case", "a.part"], ["case", "a"], { replace: false });
  await driver.setModified(["case", "a"], new Date(0));
  for (const attempt of [
    () => put(driver, "case/A", "forged"),
    () => driver.remove(["case", "a"]),
    () => driver.rename(["case", "a"], ["case", "a.part"], { replace: false }),
    () => driver.rename(["case"], ["other"], { replace: false }),
    () => driver.rename(["case", "empty"], ["case", "a"], { replace: true }),
  ])
    expect(await codeOf(attempt())).toBe("DENIED");
  expect([await textAt(driver, "case/a"), (await driver.stat(["case", "a"])).writable]).toEqual(["evidence", false]);
  ahead = 3_700_000;
  expect(await codeOf(driver.remove(["case", "a"]))).toBe("no error");
});

test("the trash keeps what is overwritten, replaced or deleted, until it is deleted there", async () => {
  const folder = scratchFolder({ "d/a": "first", b: "third" });
  const driver = withTrash(localFolder(folder));
  await put(driver, "d/a", "second");
  await driver.rename(["b"], ["d", "a"], { replace: true });
  await driver.remove(["d", "a"]);
  const kept = () => [...new Bun.Glob(".trash/*/d/a").scanSync({ cwd: folder, dot: true })].sort();
  expect(kept().map((path) => readFileSync(join(folder, path), "utf8"))).toEqual(["first", "second", "third"]);
  await driver.remove(kept()[0].split("/"));
  expect([kept().length, await namesIn(driver, "d")]).toEqual([2, []]);
});
