import { Database } from "bun:sqlite";
import { lstatSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Random, seededRandom } from "../../src/features/search/testing/random.ts";
import { parseTlsh, tlshOf } from "../../src/formats/similarity/index.ts";
import { open } from "../../src/index.ts";
import { catalogOf, fresh } from "../support/data.ts";
import { knowngood, Missing, secondsOf } from "../support/processes.ts";
import { median, megabytes, millis, percentile, report, seconds } from "../support/report.ts";

const programs = 3000;
const patches = 500;
const manyDigests = 1_000_000;

interface Program {
  path: string;
  sha256: string;
  size: number;
}

/** Copies of this machine's own ELF files, each content once. */
function copyPrograms(folder: string): Program[] {
  mkdirSync(folder);
  const found = new Map<string, Program>();
  for (const cwd of ["/usr/bin", "/usr/sbin", "/usr/libexec", "/usr/lib", "/usr/local"]) {
    for (const path of [...new Bun.Glob("**").scanSync({ cwd, absolute: true })].sort()) {
      const { size, mode } = lstatSync(path);
      if (size < 4096 || size > 2 ** 23 || !(mode & 0o004)) continue;
      const bytes = readFileSync(path);
      if (bytes.toString("latin1", 0, 4) !== "\x7fELF") continue;
      const sha256 = Bun.CryptoHasher.hash("sha256", bytes, "hex");
      writeFileSync(join(folder, sha256), bytes);
      found.set(sha256, { path: join(folder, sha256), sha256, size });
      if (found.size === programs) return [...found.values()];
    }
  }
  if (found.size >= programs / 2) return [...found.values()];
  throw new Missing(`it needs ${programs / 2} ELF files under /usr, and found ${found.size}`);
}

function patch({ path, size }: Program, random: Random): Buffer {
  const bytes = readFileSync(path);
  const offset = 64 + random.below(size - 72);
  for (let at = offset; at < offset + 8; at++) bytes[at] = (bytes[at] as number) ^ (1 + random.below(255));
  return bytes;
}

async function findOriginals(folder: string, originals: Program[], random: Random): Promise<void> {
  const data = fresh("inspect");
  const adding = await secondsOf([...knowngood, "add", folder, "--data", data]);
  await using repo = await open({ data });
  const anyDigest = "0".repeat(70);
  const { compared } = (await repo.similar(anyDigest, { waitSeconds: 0 })).coverage;
  const bytes = megabytes(originals.reduce((sum, { size }) => sum + size, 0));
  report({
    work: `\`add\` of ${originals.length} programs, ${bytes}`,
    measured: seconds(adding),
    target: ["it computes no TLSH", compared === 0],
  });
  const start = performance.now();
  await repo.similar(anyDigest);
  report({ work: "Indexing them, in the first `inspect`", measured: seconds((performance.now() - start) / 1000) });

  const patched = fresh("inspect-patched");
  mkdirSync(patched);
  for (let round = 0; round < patches; round++) {
    const original = random.pick(originals);
    writeFileSync(join(patched, `${round}-${original.sha256}`), patch(original, random));
  }
  const ranks: number[] = [];
  for await (const result of repo.inspect(patched)) {
    if (result.error) throw new Error(result.error.message);
    ranks.push(result.similar.findIndex(({ sha256 }) => result.path?.endsWith(sha256)));
  }
  const first = ranks.filter((rank) => rank === 0).length;
  const named = ranks.filter((rank) => rank >= 0).length;
  report({
    work: `The original of a program with 8 bytes patched, among ${originals.length}`,
    measured: `first in ${first} of ${patches}, among five in ${named}`,
    target: ["98%, and always", first >= 0.98 * patches && named === patches],
  });
}

/** Variations of real digests, since random ones would be told apart after a few bytes. */
async function searchMany(originals: Program[], random: Random): Promise<void> {
  const real = originals.flatMap(({ path }) => parseTlsh(tlshOf([readFileSync(path)]) ?? "") ?? []);
  const varied = (): Uint8Array => random.pick(real).map((byte) => (random() < 0.3 ? random.below(256) : byte));
  const data = await catalogOf(manyDigests, "inspect-many");
  {
    using catalog = new Database(join(data, "catalog.db"));
    const insert = catalog.prepare("insert or replace into likenesses (file_id, tlsh) values (?, ?)");
    catalog.transaction(() => {
      catalog.run("update files set stored = 1, media_type = 'application/x-executable'");
      for (let id = 1; id <= manyDigests; id++) insert.run(id, varied());
    })();
  }
  const inspect = [...knowngood, "inspect", random.pick(originals).path, "--data", data];
  const fromCatalog = await secondsOf(inspect, { status: 1 });
  const fromSnapshot = await secondsOf(inspect, { status: 1 });
  await using repo = await open({ data });
  const times: number[] = [];
  for (let round = 0; round <= 100; round++) {
    const start = performance.now();
    const { coverage } = await repo.similar(random.pick(real).toHex(), { limit: 25 });
    times.push(performance.now() - start);
    if (coverage.compared !== manyDigests) throw new Error(`only ${coverage.compared} digests were compared`);
  }
  const searches = times.slice(1);
  report({
    work: "The nearest among 1M digests",
    measured: `${millis(median(searches))}, p99 ${millis(percentile(searches, 0.99))}`,
    target: ["under 50 ms", median(searches) < 50],
  });
  report({
    work: "`inspect` among them, whole process",
    measured: seconds(fromSnapshot),
    baseline: `without a snapshot ${seconds(fromCatalog)}`,
  });
}

export default async function (): Promise<void> {
  const random = seededRandom(17);
  const folder = fresh("inspect-programs");
  const originals = copyPrograms(folder);
  await findOriginals(folder, originals, random);
  await searchMany(originals, random);
}
