// Writes test/fixtures/drifted-1.tar.gz: a backup in which format 1 got verdicts wrong, with the
// verdicts that it gave. Usage: `bun scripts/write-drifted-fixture.ts CHECKOUT`, of the last commit with format 1.
import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { type Digests, pause } from "../src/domain/index.ts";
import type { JobOptions } from "../src/features/jobs/index.ts";
import type { Operations } from "../src/repository/index.ts";

type Content = string | Uint8Array;

const released = (path: string) => import(join(resolve(process.argv[2] ?? ""), "src", path));
const [{ loadConfig }, { openWith }, { operationsOn }] = await Promise.all(
  ["config/index.ts", "library/open.ts", "repository/index.ts"].map(released),
);

const hex = (content: Content, algorithm: string): string => createHash(algorithm).update(content).digest("hex");
const digestsOf = (content: Content): Required<Digests> => ({
  sha256: hex(content, "sha256"),
  sha1: hex(content, "sha1"),
  md5: hex(content, "md5"),
});
const labelled = new Map<string, Content>();
const file = (label: string, content: Content = label): Content => labelled.set(label, content).get(label) as Content;
const tar = async (label: string, files: Record<string, Content>): Promise<Content> =>
  file(label, await new Bun.Archive(files).bytes());
const npm = (label: string, name: string, content: Content): Promise<Content> =>
  tar(label, { "package/package.json": JSON.stringify({ name, version: "1.0.0" }), "package/index.js": content });

/** Through jobs, so that no path of this machine is recorded. */
async function add(repo: Operations, files: Record<string, Content>, options: JobOptions = {}): Promise<void> {
  const { id } = await repo.prepareJob(options);
  for (const [name, content] of Object.entries(files)) {
    const source = { uri: `https://example.org/${name}` };
    const { uploadUrl } = await repo.assignProcessSourceWithContent(id, source, digestsOf(content));
    if (uploadUrl) await repo.upload(uploadUrl, Buffer.from(content));
  }
  await repo.startJob(id);
  while ((await repo.getJob(id))?.state !== "finished") await pause(20);
}

async function fill(repo: Operations, submitter: Operations): Promise<void> {
  const list = (name: string, verdict: "good" | "bad", ...lines: string[]) =>
    repo.import(new Blob([`${lines.join("\n")}\n`]).stream(), { name, verdict });
  await add(
    repo,
    { "sample.tar": await tar("sample", { a: file("payload"), b: file("bundled") }) },
    { verdict: "bad" },
  );
  await add(repo, { bundled: "bundled" });
  await add(repo, { "trojan.tar": await tar("trojan", { a: file("in trojan") }) });
  const inner = await tar("inner", { "a!b": file("beside"), lib: await npm("library", "library", file("implant")) });
  const dropper = await tar("dropper", { stage: file("stage"), lib: await npm("loader", "loader", file("in loader")) });
  await add(
    repo,
    { "kit.tar": await tar("kit", { "in.tar": inner, "in.tar copy": file("copy"), z: dropper }) },
    { package: "acme:kit:1" },
  );
  await add(
    repo,
    { mislabelled: file("mislabelled"), empty: file("empty", ""), newline: file("newline", "\n") },
    { package: "acme:misc:1" },
  );
  await add(repo, { miner: file("miner"), empty: "" }, { package: "case:samples:1", verdict: "bad" });
  const rows = ["trojan", "implant", "dropper", "newline"].map((label) => ({
    md5: hex(labelled.get(label) ?? "", "md5"),
  }));
  const wrong = { sha256: hex("mislabelled", "sha256"), md5: hex("something else", "md5") };
  await list("feed", "bad", ...[...rows, wrong].map((row) => JSON.stringify(row)));
  await list("body file", "good", "0".repeat(32), hex(file("listed"), "md5"));
  await add(repo, { "hello.tar": await npm("hello", "hello", file("reviewed")) }, { verdict: "known" });
  await repo.tag("npm:hello:1.0.0", { add: ["clean"] });
  await pause(20);
  const files = {
    "package/package.json": JSON.stringify({ name: "hello", version: "1.0.0" }),
    "package/index.js": "reviewed",
  };
  await add(
    repo,
    { "hello.tar": await tar("rebuilt", { ...files, "package/new.js": file("slipped in") }) },
    { verdict: "known" },
  );
  const wheel = { "lib-1.0.dist-info/METADATA": "Name: lib\nVersion: 1.0\n", "lib.py": "python 2" };
  await add(repo, { "lib-1.0-py2-none-any.whl": file("wheel", zipOf(wheel)) }, { verdict: "known" });
  await add(submitter, { theirs: file("submitted") }, { package: "team:upload:1" });
}

function zipOf(files: Record<string, string>): Uint8Array {
  const script = `import io, json, sys, zipfile
out = io.BytesIO()
with zipfile.ZipFile(out, "w") as z:
    for name, text in json.loads(sys.argv[1]).items(): z.writestr(name, text)
sys.stdout.buffer.write(out.getvalue())`;
  return Bun.spawnSync(["python3", "-c", script, JSON.stringify(files)]).stdout;
}

const folder = mkdtempSync(join(tmpdir(), "knowngood-fixture-"));
try {
  const config = await loadConfig({ data: join(folder, "live"), logLevel: "warn" }, { env: {} });
  const opened = await openWith(config, { use: "serve", runsJobs: true });
  await opened.startServing();
  const as = (name: string, curated: boolean): Operations => operationsOn(opened.services, { name, curated }, "");
  const { id, key } = await as("fixture", true).keys.create({ role: "submit" });
  await fill(as("fixture", true), as(`key ${id}`, false));
  const digests = [...labelled.values()].map(digestsOf);
  const answers = await as("fixture", true).lookup(digests);
  const verdicts = [...labelled.keys()].map((label, at) => ({
    label,
    digests: digests[at],
    was: answers[at]?.verdict,
  }));
  await opened.repository.backup(join(folder, "backup"));
  await opened.close();
  const files: Record<string, Buffer> = { "answers.json": Buffer.from(JSON.stringify({ key, verdicts })) };
  // The backup holds a row for the hold that it took, which names this machine.
  const { Database } = await import("bun:sqlite");
  using catalog = new Database(join(folder, "backup/catalog.db"));
  catalog.run("delete from holds; vacuum");
  for (const path of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    if (path.startsWith("backup/") && statSync(join(folder, path)).isFile())
      files[path] = readFileSync(join(folder, path));
  }
  for (const [path, bytes] of Object.entries(files)) {
    const leaked = [folder, `@${hostname()}`, `${hostname()} pid`].find((text) => bytes.includes(text));
    if (leaked) throw new Error(`${path} holds ${leaked}`);
  }
  const target = join(import.meta.dir, "../test/fixtures/drifted-1.tar.gz");
  await Bun.write(target, await new Bun.Archive(files, { compress: "gzip" }).bytes());
} finally {
  rmSync(folder, { recursive: true, force: true });
}
