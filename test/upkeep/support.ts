import { afterAll, expect } from "bun:test";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { testWith } from "../support/needs.ts";
import { md5Twins, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { s3Program, sqldProgram, startS3 } from "../support/servers.ts";

export const sqldTest = testWith(sqldProgram);
export const s3Test = testWith("node", s3Program);

/** A server for the tests of one file, started by the first that needs it. */
export function sharedS3() {
  let server: ReturnType<typeof startS3> | undefined;
  afterAll(async () => (await server)?.stop());
  return () => {
    server ??= startS3();
    return server;
  };
}

export const texts = (count, prefix = "file") => Array.from({ length: count }, (_, at) => `${prefix} ${at}`);
export const folderOf = (contents) => scratchFolder(Object.fromEntries(contents.entries()));
export const twinsFolder = () => folderOf(md5Twins);

/** Every file below a folder, by its path there. */
export function filesIn(folder) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return entries.map((entry) => relative(folder, join(entry.parentPath, entry.name))).sort();
}

export const contentIn = (store) => filesIn(store).filter((path) => path.includes("/"));

/** Under the default layout. */
export const storedPath = (data, content) => join(data, "store", sha256(content).replace(/^../, "$&/"));

export function flipByte(path, at = 0) {
  const bytes = readFileSync(path);
  bytes[at] ^= 1;
  writeFileSync(path, bytes);
}

/** In a process of its own: a second copy of SQLite in this one would drop the locks of the first. */
export function onCatalog(data, statement) {
  const script = `const catalog = new (require("bun:sqlite").Database)(process.argv[1]);
    catalog.run("pragma busy_timeout = 30000");
    console.log(JSON.stringify(catalog.prepare(process.argv[2]).values()));`;
  const { stdout, stderr, success } = Bun.spawnSync([
    process.execPath,
    "-e",
    script,
    join(data, "catalog.db"),
    statement,
  ]);
  if (!success) throw new Error(`${stderr}`);
  return JSON.parse(`${stdout}`);
}

export async function expectBytes(repo, contents) {
  for (const content of contents)
    expect(Buffer.from(await new Response(await repo.get(sha256(content))).arrayBuffer())).toEqual(
      Buffer.from(content),
    );
}

export async function expectSound(repo, contents = []) {
  expect((await repo.verify({ readData: true })).damage).toEqual([]);
  await expectBytes(repo, contents);
}

/** Options for upkeep that stop it once so many files are done. */
export function cutOffAfter(count) {
  const controller = new AbortController();
  return { signal: controller.signal, onProgress: ({ files }) => files >= count && controller.abort() };
}

/** Repeats `work` beside the test. The result stops it, and gives the number of rounds. */
export function inBackground(work) {
  let stopped = false;
  const running = (async () => {
    let rounds = 0;
    while (!stopped) await work(rounds++);
    return rounds;
  })();
  running.catch(() => undefined);
  return () => {
    stopped = true;
    return running;
  };
}
