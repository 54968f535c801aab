import { existsSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Algorithm } from "../../src/index.ts";
import { knowngood, timed } from "./processes.ts";

/** With BENCH_KEEP, generated data stays in that folder for the next run. */
export const workFolder = process.env.BENCH_KEEP ?? mkdtempSync(join(tmpdir(), "knowngood-bench-"));
mkdirSync(workFolder, { recursive: true });

/** The size of the large catalog. The targets are set for ten million. */
export const manyFiles = Number(process.env.BENCH_FILES ?? 10_000_000);

/** A path with nothing at it, and no earlier run's writes still on their way to the disk. */
export function fresh(name: string): string {
  const path = join(workFolder, name);
  rmSync(path, { recursive: true, force: true });
  Bun.spawnSync(["sync"]);
  return path;
}

export async function once(name: string, make: (path: string) => Promise<unknown>): Promise<string> {
  const path = join(workFolder, name);
  if (!existsSync(path)) await make(path);
  return path;
}

export const digestOf = (algorithm: Algorithm, file: number): string =>
  Bun.CryptoHasher.hash(algorithm, `file ${file}`, "hex");

/** Half are among the first `files` files, and half in no catalog. */
export function queries(algorithm: Algorithm, count: number, files: number): string[] {
  return Array.from({ length: count }, (_, at) =>
    digestOf(algorithm, at % 2 === 0 ? Math.floor(Math.random() * files) : -1 - Math.floor(Math.random() * 1e12)),
  );
}

export async function writeLines(
  path: string,
  header: string,
  count: number,
  line: (number: number) => string,
): Promise<void> {
  const writer = Bun.file(path).writer();
  writer.write(header);
  for (let from = 0; from < count; from += 10_000) {
    writer.write(Array.from({ length: Math.min(10_000, count - from) }, (_, at) => line(from + at)).join(""));
    await writer.flush();
  }
  await writer.end();
}

export const nameOf = (file: number): string => `lib${digestOf("md5", -file).slice(0, 10)}.dll`;

/** A CSV with three digests, a size and a name a row. */
export function listOf(rows: number, first = 0): Promise<string> {
  const row = (file: number): string =>
    `${digestOf("sha256", file)},${digestOf("sha1", file)},${digestOf("md5", file)},${1000 + (file % 900_000)},${nameOf(file)}\n`;
  return once(`list-${first}-${rows}.csv`, (path) =>
    writeLines(path, "sha256,sha1,md5,size,name\n", rows, (number) => row(first + number)),
  );
}

export function catalogOf(files: number, name = `catalog-${files}`): Promise<string> {
  return once(name, async (data) =>
    timed([...knowngood, "import", await listOf(files), "--verdict", "good", "--data", data]),
  );
}
