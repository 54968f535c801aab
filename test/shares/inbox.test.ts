import { describe, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { text } from "node:stream/consumers";
import { Inbox } from "../../src/fronts/shares/inbox/inbox.ts";
import { Journal } from "../../src/fronts/shares/inbox/journal.ts";
import { driverContract } from "../../src/fronts/shares/public.ts";
import { afterTest, eventually, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { codeOf, namesIn, put, sharesOf, textAt, visitor } from "./support.ts";

function inboxWith(settings = {}) {
  const [jobs, folder] = [[], scratchFolder()];
  const inbox = new Inbox({ scratchFolder: folder, maxFileBytes: 100, log: () => undefined, ...settings });
  const driver = inbox.driver(async (path, body) => void jobs.push(`${path.join("/")}: ${await text(body)}`));
  const open = (name) => driver.open([name], { write: true, create: "if-missing" });
  return { inbox, driver, jobs, open, folder };
}

describe("an inbox", () =>
  driverContract({
    test,
    writable: true,
    async create(files) {
      const { driver } = inboxWith();
      for (const folder of [["Docs"], ["Docs", "deep"]]) await driver.makeFolder(folder);
      for (const [path, content] of Object.entries(files)) await put(driver, path, content);
      return driver;
    },
  }));

test("a file becomes one job, however the client goes about it", async () => {
  const { driver, jobs, open } = inboxWith();
  await put(driver, "a.deb.part", "a");
  expect(jobs).toEqual([]);
  await driver.rename(["a.deb.part"], ["a.deb"], { replace: true });
  await put(driver, "x1.tmp", "b");
  await driver.rename(["x1.tmp"], ["b"], { replace: true });
  await (await open("c")).close();
  const [first, second] = [await open("c"), await open("c")];
  await first.truncate(2);
  await first.write(1, Buffer.from("2"));
  await first.close();
  await second.write(0, Buffer.from("1"));
  await second.close();
  await (await open("c")).close();
  await (await open("c")).abandon();
  expect(jobs).toEqual(["a.deb: a", "x1.tmp: b", "c: 12"]);
  expect([await namesIn(driver), await textAt(driver, "c")]).toEqual([["a.deb", "b", "c"], "12"]);
});

test("what is empty, cut off, deleted or too large never becomes a job", async () => {
  const { driver, jobs, open } = inboxWith();
  await put(driver, "empty", "");
  const endings = {
    abandoned: (file) => file.abandon(),
    deleted: () => driver.remove(["deleted"]),
    large: async (file) => expect(await codeOf(file.write(4, Buffer.alloc(100)))).toBe("NO_SPACE"),
    async short(file) {
      await file.truncate(50);
      expect(await codeOf(file.close())).toBe("IO");
    },
  };
  for (const [name, end] of Object.entries(endings)) {
    const file = await open(name);
    await file.write(0, Buffer.from("half"));
    await end(file);
    await file.close();
  }
  expect([jobs, await namesIn(driver)]).toEqual([[], ["empty", "short"]]);
});

test("two uploads under one name are not mixed", async () => {
  const { driver, jobs, open } = inboxWith();
  const earlier = await open("a");
  await earlier.write(0, Buffer.from("old"));
  await put(driver, "a", "new");
  expect([await codeOf(earlier.write(3, Buffer.from("er"))), await codeOf(earlier.close())]).toEqual(["IO", "IO"]);
  expect(jobs).toEqual(["a: new"]);
});

test("an upload that could not be queued fails its close, and is gone", async () => {
  const driver = inboxWith().inbox.driver(() => Promise.reject(new Error("down")));
  expect([await codeOf(put(driver, "a", "a")), await namesIn(driver)]).toEqual(["IO", []]);
});

test("finished files give way to the quota, and all are cleared away in time", async () => {
  const { inbox, driver, folder } = inboxWith({ quotaBytes: 10 });
  await put(driver, "old", "123456");
  await put(driver, "waiting.part", "123456");
  expect(await codeOf(put(driver, "more", "123456"))).toBe("NO_SPACE");
  await put(driver, "new", "1");
  expect(await namesIn(driver)).toEqual(["new", "waiting.part"]);
  await inbox.sweep(Date.now() + 11 * 60_000);
  expect(await namesIn(driver)).toEqual(["waiting.part"]);
  await inbox.sweep(Date.now() + 61 * 60_000);
  expect([await namesIn(driver), readdirSync(folder)]).toEqual([[], []]);
});

test("a job has the caller's name and role, and callers do not see each other's files", async () => {
  const { repo, mount } = await sharesOf();
  const callers = {
    sam: visitor("sam"),
    cora: visitor("cora", "curate"),
    nfs: { protocol: "nfs", address: "127.0.0.1" },
  };
  for (const [name, caller] of Object.entries(callers)) {
    const driver = await mount("knowngood", caller);
    expect(await namesIn(driver, "inbox")).toEqual([]);
    await put(driver, "inbox/file", name);
  }
  const driver = await mount();
  await put(driver, "inbox/file", "again");
  expect(await codeOf(driver.rename(["inbox", "file"], ["packages", "file"], { replace: true }))).toBe("DENIED");
  const owners = (await repo.listJobs()).items.map(({ owner }) => owner);
  expect(owners.sort()).toEqual(["cora", "nfs 127.0.0.1", "sam", "sam"]);
  await eventually(async () => (await repo.listJobs({ state: "finished" })).items.length === 4);
  expect(await repo.verdicts(["sam", "again", "cora", "nfs"].map(sha256))).toEqual(["known", "known", "good", "known"]);
});

test("a file manager's own files are taken, logged and never become jobs", async () => {
  const logged = [];
  const { driver, jobs, open } = inboxWith({ log: (_level, _event, { path }) => logged.push(path) });
  const rename = (from, to) => driver.rename([from], [to], { replace: true });
  const sidecars = ["._a.deb", ".DS_Store", "Thumbs.db", "ehthumbs.db", "DESKTOP.INI", ".desktop.ini.Xy12ab"];
  for (const name of sidecars) await put(driver, name, "notes");
  expect([logged.splice(0), await textAt(driver, "._a.deb")]).toEqual([sidecars, "notes"]);

  await rename("._a.deb", ".smbdelete0001");
  await rename(".desktop.ini.Xy12ab", "desktop.ini");
  await put(driver, "b.part", "notes");
  await rename("b.part", "._b");
  const holed = await open("._c");
  await holed.write(4, Buffer.from("notes"));
  await rename("._c", ".nfs0001");
  await holed.close();
  expect([jobs, logged]).toEqual([[], ["desktop.ini", "._b", ".nfs0001"]]);

  await put(driver, ".nfs0001", "new content");
  await put(driver, "._socket.so.Xy12ab", "from rsync");
  await rename("._socket.so.Xy12ab", "_socket.so");
  await put(driver, "my.desktop.ini", "wanted");
  expect(jobs).toEqual([".nfs0001: new content", "_socket.so: from rsync", "my.desktop.ini: wanted"]);
});

test("a saved upload outlasts an outage, and cannot be replaced during it", async () => {
  using journal = new Journal(scratchFolder(), () => undefined);
  const { inbox, jobs } = inboxWith({ newJournalFile: () => journal.newFile("127.0.0.1") });
  let isDown = true;
  const driver = inbox.driver(async (_path, body) => {
    if (isDown) throw new Error("down");
    jobs.push(await text(body));
  });
  const file = await driver.open(["a"], { write: true, create: "always" });
  await file.write(0, Buffer.from("promised"));
  await file.flush();
  for (const attempt of [() => file.truncate(0), () => file.close(), () => driver.remove(["a"])])
    expect(await codeOf(attempt())).toBe("IO");
  await inbox.sweep(Number.POSITIVE_INFINITY);
  isDown = false;
  await inbox.sweep(Date.now());
  await inbox.sweep(Date.now());
  expect(jobs).toEqual(["promised"]);
});

test("a journal gives up its files only once its server is gone", async () => {
  const root = scratchFolder();
  const [first, second] = [new Journal(root, () => undefined), new Journal(root, () => undefined)];
  const driver = inboxWith({ newJournalFile: () => first.newFile("10.0.0.1") }).inbox.driver(() => undefined);
  for (const name of ["flushed", "unflushed"]) {
    const file = await driver.open([name], { write: true, create: "always" });
    await file.write(0, Buffer.from("ab"));
    if (name === "flushed") await file.flush();
    afterTest(() => file.close());
  }
  expect(await Array.fromAsync(second.leftovers())).toEqual([]);
  first[Symbol.dispose]();
  const leftovers = await Array.fromAsync(second.leftovers());
  second[Symbol.dispose]();
  expect(leftovers).toMatchObject([{ address: "10.0.0.1", size: 2, saved: { path: ["flushed"] } }]);
  expect(readdirSync(root, { recursive: true }).filter((name) => name.endsWith(".data"))).toHaveLength(1);
});
