import { expect, test } from "bun:test";
import { readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { sambaTest, sharedSamba } from "../../src/network/smb/testing/support.ts";
import { pathOf } from "../../src/storage/store/index.ts";
import { commandLine, digestsOf, md5Twins, opened, rejection, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import {
  contentIn,
  cutOffAfter,
  expectBytes,
  expectSound,
  flipByte,
  folderOf,
  inBackground,
  s3Test,
  sharedS3,
  storedPath,
  texts,
  twinsFolder,
} from "./support.ts";

const samba = sharedSamba();
const s3 = sharedS3();
const contents = ["", ...texts(29)];
const pathsUnder = (layout, all = contents) => all.map((text) => pathOf(layout, digestsOf(text)[layout.key])).sort();

async function filled(settings, all = contents) {
  const repo = await opened(settings);
  await repo.add(folderOf(all));
  return Object.assign(repo, { store: join(repo.data, "store") });
}

test("each scheme, key and case is reached while a server reads and a writer adds", async () => {
  const repo = await filled();
  const { key } = await repo.keys.create({ role: "read" });
  const kg = commandLine(repo.data);
  const server = await kg.serve();
  const stopReading = inBackground(async (round) => {
    const text = contents[round % contents.length];
    const response = await server.request(`/v1/files/${sha256(text)}/content`, { key });
    expect([response.status, await response.text()]).toEqual([200, text]);
  });
  const all = [...contents];
  for (const [algorithm, letters, scheme] of [
    ["sha256", "lower", "00/00/00/"],
    ["sha1", "upper", "0000"],
    ["md5", "upper", "0/"],
    ["sha256", "lower", "00/"],
  ]) {
    const stopAdding = inBackground(async () => {
      all.push(`added ${all.length}`);
      await repo.add(folderOf(all.slice(-1)));
      await Bun.sleep(60);
    });
    await kg.ok("relayout", "--algorithm", algorithm, "--case", letters, "--scheme", scheme);
    await stopAdding();
    const paths = pathsUnder({ key: algorithm, case: letters, scheme }, all);
    expect(contentIn(repo.store)).toEqual(paths);
    const folders = readdirSync(repo.store).filter((name) => /^[0-9a-f]+$/i.test(name));
    expect(new Set(folders)).toEqual(new Set(paths.map((path) => path.split("/")[0])));
  }
  expect(await stopReading()).toBeGreaterThan(4);
  await expectSound(repo, all);
});

test("one that is cut off stays readable, keeps gc away, and can be finished or turned back", async () => {
  const many = texts(300);
  const repo = await filled({}, many);
  expect((await rejection(repo.relayout({ key: "sha1", ...cutOffAfter(270) }))).code).toBe("INTERRUPTED");
  await expectSound(await opened({ data: repo.data }));
  expect(await repo.gc()).toMatchObject({ files: 0, notes: [expect.stringContaining("has not finished")] });
  const { files, layout } = await repo.relayout();
  expect([files, contentIn(repo.store)]).toEqual([300 - 256, pathsUnder(layout, many)]);
  await rejection(repo.relayout({ scheme: "0/", ...cutOffAfter(5) }));
  await repo.relayout({ scheme: "00/" });
  expect([(await repo.gc()).notes, contentIn(repo.store)]).toEqual([[], pathsUnder(layout, many)]);
});

test("a damaged file is not carried over, and once it is added again the move finishes", async () => {
  const repo = await filled();
  flipByte(storedPath(repo.data, "file 3"));
  expect(await repo.relayout({ key: "sha1" })).toMatchObject({ files: 29, failed: 1 });
  await repo.add(folderOf(["file 3"]));
  const { failed, layout } = await repo.relayout();
  expect([failed, contentIn(repo.store)]).toEqual([0, pathsUnder(layout)]);
  await expectSound(repo);
});

test("content behind a linked folder is not left behind", async () => {
  const repo = await filled();
  const [folder, elsewhere] = [dirname(storedPath(repo.data, "file 3")), join(scratchFolder(), "other disk")];
  renameSync(folder, elsewhere);
  symlinkSync(elsewhere, folder);
  await repo.relayout({ scheme: "000/" });
  await expectSound(repo, contents);
});

test("two contents with one MD5 are never merged by a move to that key", async () => {
  const repo = await opened();
  await repo.add(twinsFolder());
  expect((await rejection(repo.relayout({ key: "md5" }))).code).toBe("KEY_COLLISION");
  const to = scratchFolder();
  for (const _ of ["first run", "second run"])
    expect((await repo.relayout({ key: "md5", to })).failures).toMatchObject([{ error: { code: "KEY_COLLISION" } }]);
  await expectSound(repo, md5Twins);
});

test("nor when the second arrives during the move", async () => {
  const repo = await filled({}, [md5Twins[0], ...contents]);
  await rejection(repo.relayout({ key: "md5", ...cutOffAfter(1) }));
  rmSync(join(repo.store, pathOf({ case: "lower", scheme: "00/" }, digestsOf(md5Twins[0]).md5)), { force: true });
  await repo.add(folderOf([md5Twins[1]]));
  expect((await repo.relayout()).failures).toMatchObject([{ error: { code: "KEY_COLLISION" } }]);
  await expectBytes(await opened({ data: repo.data }), md5Twins);
  expect((await repo.relayout({ key: "sha256" })).failed).toBe(0);
  await expectSound(repo, md5Twins);
});

async function movesThereAndBack(to) {
  const repo = await filled();
  await rejection(repo.relayout({ to, key: "sha1", ...cutOffAfter(5) }));
  const { files, present } = await repo.relayout({ to, key: "sha1" });
  expect([files + present, present >= 5]).toEqual([30, true]);
  await expectSound(repo);
  const moved = await opened({ data: repo.data, store: to });
  expect(await moved.relayout({ key: "md5", scheme: "0/" })).toMatchObject({ files: 30, failed: 0 });
  await expectSound(moved, contents);
  expect(await moved.gc()).toMatchObject({ files: 0, notes: [] });
  const back = scratchFolder();
  await moved.relayout({ to: back, case: "upper" });
  expect(contentIn(back)).toEqual(pathsUnder({ key: "md5", case: "upper", scheme: "0/" }));
}

test("a store is copied to another folder, resumably", () => movesThereAndBack(scratchFolder()));
sambaTest("to a share, within it, and back", async () => movesThereAndBack((await samba()).url("moved")));
s3Test("to a bucket, within it, and back", async () => movesThereAndBack((await s3()).storeAt("moved")));

const gridFiles = (layout) =>
  Object.fromEntries(contents.map((text) => [pathOf(layout, digestsOf(text)[layout.key]), text]));

test.each([
  ["sha1", "00/00/00/"],
  ["md5", "0000"],
])("a GRID store keyed by %s under %s is adopted in place", async (key, scheme) => {
  const layout = { key, case: "upper", scheme };
  const [kg, store] = [commandLine(), scratchFolder(gridFiles(layout))];
  const { items } = await kg.ok("relayout", "--adopt", "--store", store, "--tag", "grid", "--json");
  expect(items).toMatchObject([{ files: 30, layout }]);
  const repo = await opened({ data: kg.data, store });
  expect(await repo.lookup([digestsOf("file 1").md5])).toMatchObject([
    { verdict: "known", tags: expect.arrayContaining(["grid"]), packages: ["grid:store"] },
  ]);
  await repo.add(folderOf(["new"]));
  expect(await repo.gc()).toMatchObject({ files: 0, notes: [] });
  expect(contentIn(store)).toEqual(pathsUnder(layout, [...contents, "new"]));
  await expectSound(repo, contents);
});

sambaTest("on a share too, and gc keeps away until every file in it is catalogued", async () => {
  const { url, folder } = await samba();
  const layout = { key: "sha1", case: "upper", scheme: "00/00/00/" };
  renameSync(scratchFolder(gridFiles(layout)), join(folder, "grid"));
  const damaged = join(folder, "grid", pathOf(layout, digestsOf("file 1").sha1));
  flipByte(damaged);
  const repo = await opened({ store: url("grid") });
  await rejection(repo.relayout({ adopt: true, ...cutOffAfter(3) }));
  expect((await repo.gc()).files).toBe(0);
  expect(await repo.relayout({ adopt: true })).toMatchObject({ files: 29, failed: 1 });
  expect([(await repo.gc()).files, await repo.verdicts([digestsOf("file 1").sha1])]).toEqual([0, ["unknown"]]);
  writeFileSync(damaged, "file 1");
  expect(await repo.relayout({ adopt: true })).toMatchObject({ files: 30, failed: 0 });
  expect(await repo.gc()).toMatchObject({ files: 0, notes: [] });
  await expectSound(repo, contents);
});
