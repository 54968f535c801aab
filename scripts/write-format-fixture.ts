// Writes test/fixtures/format-N.tar.gz: a data folder in the current format with rows in every table, and the answers
// that it gave. Every later version must open it and give the same answers.
import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { sql } from "drizzle-orm/sql/sql";
import { type Opened, openWith } from "../src/app/library/open.ts";
import { loadConfig } from "../src/config/index.ts";
import { pause } from "../src/domain/index.ts";
import { operationsOn } from "../src/repository/index.ts";
import { type Database, reportNode } from "../src/storage/catalog/index.ts";
import { openFileDatabase } from "../src/storage/catalog/libsql/file-database.ts";
import { tables } from "../src/storage/catalog/tables.ts";

const hashOf = (content: string | Uint8Array, algorithm = "sha256"): string =>
  createHash(algorithm).update(content).digest("hex");
const password = "only for the fixture";
const texts = ["", "editor", "manual", "dropper", "awaited"];

/** Everything goes in through jobs and under a made-up name, so that no path or user of this machine is recorded. */
async function fill({ services, startServing }: Opened): Promise<{ key: string; calls: unknown[][] }> {
  const repo = operationsOn(services, { name: "fixture", curated: true }, "http://localhost");
  await startServing();
  async function uploaded(name: string, bytes: Uint8Array, options = {}): Promise<string> {
    const { id } = await repo.prepareJob(options);
    const source = { uri: `https://example.org/${name}`, contentTag: '"1"', metadata: { mirror: "main" } };
    const { uploadUrl } = await repo.assignProcessSourceWithContent(id, source, { sha256: hashOf(bytes) });
    await repo.upload(uploadUrl as string, bytes);
    return id;
  }
  const inner = await new Bun.Archive({ "naïve.txt": "manual" }).bytes();
  const extras = await new Bun.Archive({ "setup.exe": "dropper" }).bytes();
  const kit = await new Bun.Archive({
    "bin/editor": "editor",
    empty: "",
    "docs.tar": inner,
    "extras.tar": extras,
  }).bytes();
  const name = "acme:editor:2.1";
  const jobs = [
    await uploaded("kit.tar", kit, { package: name, tags: ["office"] }),
    await uploaded("dropper.exe", Buffer.from("dropper"), { package: "evil:dropper:1", verdict: "bad" }),
  ];
  for (const id of jobs) await repo.startJob(id);
  while ((await repo.getJobStates(jobs)).some((state) => state === "queued" || state === "running")) await pause(20);
  await uploaded("awaited.txt", Buffer.from("awaited"));
  const list = ["editor", "listed"].map((text) => `${hashOf(text, "md5")}  ${text}\n`).join("");
  await repo.import(new Blob([list]).stream(), { name: "reference" });
  await repo.tag(name, { add: ["approved"] });
  await repo.tag(hashOf("manual"), { add: ["highrisk"], remove: ["clean"] });
  await repo.annotate(hashOf("editor"), { reviewed: true, scores: [1, 2.5] });
  await repo.users.add({ name: "ann", role: "curate", password, smb: true });
  const { key } = await repo.keys.create({ role: "read", label: "fixture" });
  await repo.upstreams.add("example", "apt+https://example.org/apt", { suite: "stable", allowUnsigned: true });
  await services.catalog.startDelivery("receiver");
  // None of these files is a program, which `inspect` would index.
  const [[editor] = []] = await services.catalog.recordsOf([hashOf("editor")]);
  await services.catalog.recordLikenesses([{ id: editor?.id as number }]);
  await services.catalog.endSession("ended", Date.now() + 3_600_000);
  const hashes = [...texts, "listed"].flatMap((text) => ["md5", "sha1", "sha256"].map((one) => hashOf(text, one)));
  const calls = [
    ["lookup", hashes],
    ...["files.show", "files.sources"].map((method) => [method, hashOf("editor")]),
    ["files.origins", hashOf("manual")],
    ["files.search", { match: "office -highrisk" }],
    ...["packages.show", "packages.files", "packages.entries"].map((method) => [method, name]),
    ["sets.files", "reference"],
    ...jobs.map((id) => ["getJob", id]),
    ...[
      "packages.list",
      "vendors.list",
      "sets.list",
      "keys.list",
      "users.list",
      "upstreams.list",
      "verdictEvents",
      "auditLog",
    ].map((method) => [method]),
  ];
  await repo.lookup(hashes);
  await repo.packages.show(name);
  const answered = [];
  for (const [method, ...args] of calls) {
    const call = (method as string).split(".").reduce((owner: object, part) => Reflect.get(owner, part), repo);
    answered.push([method, args, await (call as (...given: unknown[]) => unknown)(...args)]);
  }
  return { key, calls: answered };
}

/** Adds what a node that crashed leaves behind, and gives the format's version once no table is empty. */
async function finish(database: Database): Promise<number> {
  await reportNode(database, { id: "node-1", replica: false, readonly: false, version: "0" }, 1);
  await database.write(({ run }) =>
    run(sql`insert into holds (id, kind, holder, expires_at) values ('1', 'content', 'node-1', 1)`),
  );
  for (const { name } of tables) {
    const rows = await database.quick.all(sql`select 1 from ${sql.raw(name)} limit 1`);
    if (rows.length === 0) throw new Error(`nothing here puts a row into the table ${name}`);
  }
  const [row] = await database.quick.all<{ value: number }>(sql`select value from state where name = 'format_version'`);
  return row?.value as number;
}

const data = mkdtempSync(join(tmpdir(), "knowngood-fixture-"));
try {
  const config = await loadConfig({ data, logLevel: "warn" }, { env: {} });
  const first = await openWith(config, { use: "serve", runsJobs: true });
  const answers = await fill(first).finally(first.close);
  const second = await openWith(config, { use: "serve" });
  const { database } = await second.upkeep();
  const version = await finish(database);
  // A copy has no free pages, where the name of a process that held content would linger.
  await database.saveAs?.(join(data, "copy.db"));
  await second.close();
  // Opening it gives it a write-ahead log, as the catalog of a data folder has.
  const copy = await openFileDatabase(join(data, "copy.db"), { create: true, offThread: false });
  await copy.quick.all(sql`pragma wal_checkpoint(truncate)`).finally(copy.close);
  const files: Record<string, Buffer> = {
    "data/catalog.db": readFileSync(join(data, "copy.db")),
    "answers.json": Buffer.from(JSON.stringify({ ...answers, password, stored: texts.slice(0, -1) })),
  };
  for (const path of readdirSync(data, { recursive: true, encoding: "utf8" })) {
    if (!/^(catalog|copy)\.db/.test(path) && statSync(join(data, path)).isFile())
      files[`data/${path}`] = readFileSync(join(data, path));
  }
  for (const [path, bytes] of Object.entries(files)) {
    const leaked = [data, import.meta.dir, `@${hostname()}`, `${hostname()} pid`].find((text) => bytes.includes(text));
    if (leaked) throw new Error(`${path} holds ${leaked}`);
  }
  const target = join(import.meta.dir, `../test/fixtures/format-${version}.tar.gz`);
  await Bun.write(target, await new Bun.Archive(files, { compress: "gzip" }).bytes());
  console.log(`wrote ${target}`);
} finally {
  rmSync(data, { recursive: true, force: true });
}
