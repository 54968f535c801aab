import { expect, test } from "bun:test";
import { existsSync, mkdirSync, readdirSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { catalogOn } from "../../src/storage/catalog/index.ts";
import { openFileDatabase } from "../../src/storage/catalog/libsql/file-database.ts";
import { afterTest, commandLine, eventually, opened, rejection, sha256, spawn } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startSqld } from "../support/servers.ts";
import { contentIn, expectSound, folderOf, inBackground, onCatalog, sqldTest, storedPath, texts } from "./support.ts";

const day = 86_400_000;

function plant(path, ageMs = 0) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, "planted");
  utimesSync(path, new Date(), new Date(Date.now() - ageMs));
  return path;
}

async function withGarbage(options) {
  const repo = await opened(options);
  await repo.add(folderOf(["kept", "shared"]), { package: "a:kept:1" });
  await repo.add(folderOf(["dropped", "shared"]), { package: "a:dropped:1" });
  await repo.remove("a:dropped:1");
  return repo;
}

test("it removes garbage, orphans and leftovers and nothing else, and a dry run only counts them", async () => {
  const repo = await withGarbage();
  const kg = commandLine(repo.data);
  const ended = (await Bun.$`sh -c 'echo $$'`.text()).trim();
  const doomed = [storedPath(repo.data, "dropped"), plant(storedPath(repo.data, "orphan"))];
  for (const folder of ["store/tmp", "tmp"])
    doomed.push(plant(join(repo.data, folder, `${ended}-${crypto.randomUUID()}`)));
  const spared = ["store/ab/notes.txt", "store/tmp/notes.txt", `tmp/${process.pid}-in-use`].map((path) =>
    plant(join(repo.data, path)),
  );
  const counts = { files: 2, bytes: 14, leftovers: 2 };
  expect((await kg.ok("gc", "--dry-run", "--json")).items).toMatchObject([counts]);
  expect(doomed.filter(existsSync)).toEqual(doomed);
  expect((await kg.ok("gc", "--json")).items).toMatchObject([counts]);
  expect([...doomed, ...spared].filter(existsSync)).toEqual(spared);
  expect(await repo.gc()).toMatchObject({ files: 0, leftovers: 0, notes: [] });
  await expectSound(repo, ["kept", "shared"]);
});

test("it collects what a killed download left, but not while the download runs", async () => {
  const kg = await commandLine().created();
  const neverEnding = () => new ReadableStream({ start: (stream) => stream.enqueue(Buffer.from("Suite: stable\n")) });
  const origin = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response(neverEnding()) });
  afterTest(() => origin.stop(true));
  const adding = spawn(["add", `apt+${origin.url}`, "--suite", "stable", "--data", kg.data]);
  const folder = join(kg.data, "tmp");
  const leftovers = () => (existsSync(folder) ? readdirSync(folder) : []);
  await eventually(() => leftovers().length > 0);
  expect((await kg.ok("gc", "--json")).items).toMatchObject([{ leftovers: 0 }]);
  adding.kill("SIGKILL");
  await adding.exited;
  expect((await kg.ok("gc", "--json")).items).toMatchObject([{ leftovers: 1 }]);
  expect(leftovers()).toEqual([]);
});

test("the retention period counts from the loss of the last origin, or from an orphan's writing", async () => {
  const repo = await withGarbage({ gc: { retentionDays: 3 } });
  const paths = [
    storedPath(repo.data, "dropped"),
    plant(storedPath(repo.data, "new"), 2 * day),
    plant(storedPath(repo.data, "old"), 4 * day),
  ];
  await repo.gc();
  expect(paths.map(existsSync)).toEqual([true, true, false]);
  onCatalog(repo.data, `update files set last_processed = last_processed - ${4 * day}`);
  await repo.gc();
  expect(paths.map(existsSync)).toEqual([false, true, false]);
  await expectSound(repo, ["kept", "shared"]);
});

test("an upload stays for a day, and after that for as long as its job is open", async () => {
  const repo = await opened();
  const jobs = [await repo.prepareJob(), await repo.prepareJob()];
  for (const [at, { id }] of jobs.entries()) {
    const { uploadUrl } = await repo.assignProcessSourceWithContent(
      id,
      { uri: `urn:upload:${at}` },
      { sha256: sha256(`upload ${at}`) },
    );
    await repo.upload(uploadUrl, Buffer.from(`upload ${at}`));
  }
  await repo.cancelJob(jobs[1].id);
  expect((await repo.gc({ logHours: 0 })).files).toBe(0);
  onCatalog(repo.data, "update pins set expires_at = 0");
  expect((await repo.gc({ logHours: 0 })).files).toBe(1);
  await repo.startJob(jobs[0].id);
  await eventually(async () => (await repo.getJob(jobs[0].id)).state === "finished");
  await expectSound(repo, ["upload 0"]);
});

test("it trims the log, then forgets records, and a server that was following answers rightly", async () => {
  const repo = await withGarbage();
  const server = await commandLine(repo.data).serve();
  await server.indexReady();
  expect((await repo.gc()).logEntries).toBe(0);
  await repo.remove("a:kept:1");
  await repo.add(folderOf(["later"]));
  const { logEntries } = await repo.gc({ logHours: 0, dryRun: true });
  expect([logEntries > 0, (await repo.gc({ logHours: 0 })).records]).toEqual([true, 3]);
  await eventually(async () => (await server.verdict(sha256("later"))) === "good");
  expect(await server.verdict(sha256("kept"))).toBe("unknown");
  await expectSound(repo, ["later"]);
});

test("an entry from a node whose clock is behind leaves no gap in the log", async () => {
  const repo = await withGarbage();
  onCatalog(repo.data, "update changes set at = 1 where seq in (1, 3)");
  expect((await repo.gc()).logEntries).toBe(1);
  await expectSound(repo);
});

test("it leaves a store alone that another catalog has used", async () => {
  const store = scratchFolder();
  const [one, other] = [await withGarbage({ store }), await opened({ store })];
  expect((await other.gc()).notes).toEqual([expect.stringContaining("another catalog")]);
  await other.add(folderOf(["theirs"]));
  expect(await one.gc()).toMatchObject({ files: 0, notes: [expect.stringContaining("another catalog")] });
  expect((await rejection(one.relayout({ scheme: "000/" }))).code).toBe("CONFLICT");
  expect(contentIn(store)).toHaveLength(4);
});

test("holds keep writers and the collector apart, and a writer whose hold lapsed names nothing", async () => {
  const { data } = await withGarbage();
  const another = async () => {
    const catalog = catalogOn(await openFileDatabase(join(data, "catalog.db"), { create: false, offThread: false }));
    afterTest(catalog.close);
    return catalog;
  };
  const [writer, collector] = [await another(), await another()];
  await using hold = await writer.hold("content");
  expect((await rejection(collector.hold("removal", { patienceMs: 0 }))).code).toBe("CATALOG_BUSY");
  onCatalog(data, "update holds set expires_at = 0");
  await using _ = await collector.hold("removal", { patienceMs: 0 });
  expect((await rejection(writer.hold("content", { signal: AbortSignal.timeout(50) }))).code).toBe("INTERRUPTED");
  const [content] = await writer.storedFiles(0);
  for (const late of [() => hold.assertHeld(), () => writer.recordStored(content)])
    expect((await rejection(late())).message).toContain("stopped for so long");
});

/** Each writer adds, reads and removes the same contents over and over, while this process collects without pause. */
async function collectBesideWriters(settings) {
  const repo = await opened(settings);
  const contents = texts(12);
  const folder = folderOf(contents);
  await repo.add(folderOf(["kept"]));
  let collected = 0;
  const stop = inBackground(async () => {
    collected += (await repo.gc({ logHours: 0 })).files;
    await Bun.sleep(15);
  });
  function writer(name) {
    const task = JSON.stringify({ settings: { data: repo.data, ...settings }, name, folder, rounds: 10 });
    const child = Bun.spawn([process.execPath, join(import.meta.dir, "readding-writer.ts"), task], { stderr: "pipe" });
    afterTest(() => child.kill("SIGKILL"));
    return Promise.all([child.stderr.text(), child.exited]);
  }
  // The contents are garbage only while both writers pause, and a busy machine may miss every such moment of one run.
  for (let run = 0; run < 8 && collected === 0; run++) {
    expect(await Promise.all(["a:one:1", "a:two:1"].map(writer))).toEqual([
      ["", 0],
      ["", 0],
    ]);
  }
  await stop();
  expect(collected).toBeGreaterThan(0);
  await expectSound(repo, contents);
}

test("it is safe beside processes that add the very content that it collects", () => collectBesideWriters({}));

sqldTest("and beside nodes that do so on sqld", async () => {
  const sqld = await startSqld();
  afterTest(sqld.stop);
  await collectBesideWriters({ catalog: sqld.url, store: scratchFolder() });
});
