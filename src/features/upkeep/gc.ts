import { readdir, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { inBatches, throwIfInterrupted } from "../../domain/index.ts";
import { scratchOwner } from "../../runtime/scratch/index.ts";
import type { Hold } from "../../storage/catalog/index.ts";
import { digestAt, isStagingKey, type Layout, pathOf, stagingFolder } from "../../storage/store/index.ts";
import { isRunning } from "../../storage/store/processes.ts";
import { eachFile, sharedOwnership, type Upkeep, type Watched } from "./context.ts";

export interface GcOptions extends Watched {
  /** Count, and change nothing. */
  dryRun?: boolean;
  /** Content stays this long after it lost its last origin, or after a crash left it unnamed. */
  retentionDays: number;
  /** The change log keeps this much. A node that was away for longer rebuilds its indexes. */
  logHours: number;
}

export interface GcResult {
  /** Contents that nothing refers to. */
  files: number;
  bytes: number;
  /** Half-written files and drafts. */
  leftovers: number;
  logEntries: number;
  /** Records of files that were forgotten before the log's start. Not counted in a dry run. */
  records: number;
  notes: string[];
}

const day = 86_400_000;
const filesPerHold = 2000;

export async function collectGarbage(upkeep: Upkeep, options: GcOptions): Promise<GcResult> {
  const { catalog, site } = upkeep;
  const { dryRun = false, signal } = options;
  const before = Date.now() - options.retentionDays * day;
  const result: GcResult = { files: 0, bytes: 0, leftovers: 0, logEntries: 0, records: 0, notes: [] };
  const record = await site.record();
  const shared = record && (await sharedOwnership(upkeep));
  if (record?.adopting || record?.previous.length)
    result.notes.push("content was left alone, because a relayout or adoption of the store has not finished");
  else if (shared) result.notes.push(`content was left alone, because ${shared}`);
  else if (record) await sweepStore(upkeep, record.layout, before, options, result);

  result.leftovers +=
    (await sweepScratch(upkeep.scratchFolder, dryRun)) +
    (await catalog.dropOldScratchTables(Date.now() - 7 * day, dryRun));
  const logBefore = Date.now() - options.logHours * 3_600_000;
  result.logEntries = await (dryRun ? catalog.countTrimmable(logBefore) : catalog.trimLog(logBefore));
  for (let purged = dryRun ? 0 : 1; purged > 0; result.records += purged) {
    throwIfInterrupted(signal);
    purged = await catalog.purgeRecords(before);
  }
  return result;
}

/** Candidates are found beside running writers, then checked again and deleted under a hold that keeps writers out. */
async function sweepStore(
  { catalog, site }: Upkeep,
  layout: Layout,
  before: number,
  options: GcOptions,
  result: GcResult,
): Promise<void> {
  const { dryRun, signal, onProgress } = options;
  const { driver } = site;
  const exclusively = async (work: (hold?: Hold) => Promise<void>): Promise<void> => {
    if (dryRun) return work();
    await using hold = await catalog.hold("removal", { signal });
    // A relayout may have begun since this run did.
    if (JSON.stringify(await site.record()) === JSON.stringify({ layout, previous: [] })) await work(hold);
  };
  let renewedAt = Date.now();
  async function remove(path: string, size: number, hold?: Hold): Promise<void> {
    if (hold && Date.now() - renewedAt > 5000) {
      await hold.assertHeld();
      renewedAt = Date.now();
    }
    if (hold) await driver.removeItem?.(path, {});
    result.files++;
    result.bytes += size;
    onProgress?.(result);
  }

  for await (const files of inBatches(
    eachFile((after) => catalog.storedGarbage(before, after), signal),
    filesPerHold,
  )) {
    await exclusively(async (hold) => {
      const ids = files.map(({ id }) => id);
      const garbage = new Set(hold ? await catalog.unstore(before, ids) : ids);
      const gone = files.filter(({ id }) => garbage.has(id));
      // Under a weak key, another content may since have taken the place of a copy that was lost.
      const taken = hold ? await catalog.areStored(gone.map((file) => file[layout.key])) : [];
      for (const [at, file] of gone.entries())
        if (!taken[at]) await remove(pathOf(layout, file[layout.key]), file.size, hold);
    });
  }

  const unnamed = async (paths: string[]): Promise<string[]> => {
    const stored = await catalog.areStored(paths.map((path) => digestAt(layout, path) as string));
    return paths.filter((_, at) => !stored[at]);
  };
  async function* orphans(): AsyncGenerator<string> {
    for await (const paths of inBatches(site.paths(), filesPerHold)) {
      throwIfInterrupted(signal);
      yield* await unnamed(paths.filter((path) => digestAt(layout, path)));
    }
  }
  for await (const paths of inBatches(orphans(), filesPerHold)) {
    await exclusively(async (hold) => {
      for (const path of await unnamed(paths)) {
        const meta = await driver.getMeta?.(path, {});
        if (meta && (options.retentionDays === 0 || Number(meta.mtime) <= before))
          await remove(path, Number(meta.size), hold);
      }
    });
  }

  const staged = async (): Promise<string[]> =>
    (await Array.fromAsync(driver.list(stagingFolder), ({ name }) => `${stagingFolder}/${name}`)).filter(isStagingKey);
  if ((await staged()).length === 0) return;
  await exclusively(async (hold) => {
    for (const path of await staged()) {
      if (hold) await driver.removeItem?.(path, {});
      result.leftovers++;
    }
  });
}

/** Scratch files are named for their process. One that says otherwise goes when it is a week old. */
async function sweepScratch(folder: string, dryRun: boolean): Promise<number> {
  let count = 0;
  for (const name of await readdir(folder).catch(() => [])) {
    const pid = scratchOwner(name);
    const age = Date.now() - ((await stat(join(folder, name)).catch(() => undefined))?.mtimeMs ?? Date.now());
    if (age < 7 * day && (!pid || isRunning(pid))) continue;
    if (!dryRun) await rm(join(folder, name), { recursive: true, force: true });
    count++;
  }
  return count;
}
