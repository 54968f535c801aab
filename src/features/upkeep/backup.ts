import { existsSync } from "node:fs";
import { mkdir, readdir, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { KnownGoodError, lazily, systemError } from "../../domain/index.ts";
import { syncPath } from "../../runtime/files/sync.ts";
import { catalogOn } from "../../storage/catalog/index.ts";
import { openFileDatabase } from "../../storage/catalog/libsql/file-database.ts";
import { copyCatalog } from "../../storage/catalog/upkeep/copy.ts";
import { StoreSite } from "../../storage/store/index.ts";
import type { Upkeep, Watched } from "./context.ts";
import { type Copied, copyStored } from "./copy-content.ts";

export type BackupResult = Copied;

export const backupMarker = "knowngood-backup";

export const storeInBackup = (
  folder: string,
  { site, scratchFolder }: Pick<Upkeep, "site" | "scratchFolder">,
): StoreSite => new StoreSite({ locations: [join(folder, "store")], scratchFolder }, site.hashing);

/**
 * A backup is a catalog file and a store in one folder. The catalog takes its place last, so a backup that is cut off
 * leaves the one before it whole. Content that the folder has already is not copied again, and none is ever removed.
 */
export async function backUp(
  upkeep: Upkeep,
  folder: string,
  watched: Watched & { readonly?: boolean } = {},
): Promise<BackupResult> {
  const { catalog, site } = upkeep;
  const database = upkeep.database.primary ?? upkeep.database;
  const failed = (error: unknown): never => {
    throw systemError(error, "STORE_UNAVAILABLE", `cannot write the backup ${folder}`);
  };
  await mkdir(folder, { recursive: true, mode: 0o750 }).catch(failed);
  const names = (await readdir(folder).catch(failed)).filter((name) => name !== "lost+found");
  const marker = Bun.file(join(folder, backupMarker));
  const catalogId = await catalog.secretNamed("catalog");
  if (names.length === 0 || (names.length === 1 && (await marker.exists()) && marker.size === 0))
    await writeFile(join(folder, backupMarker), catalogId, { flush: true }).catch(failed);
  else if (!names.includes(backupMarker) || (await marker.text()) !== catalogId) {
    throw new KnownGoodError("CONFLICT", `${folder} is neither empty nor a backup of this repository`);
  }
  // A new catalog under an old write-ahead log would be corrupt, and what was added there would be lost.
  if (names.includes("catalog.db-wal") || (await storeInBackup(folder, upkeep).owners()).length > 0)
    throw new KnownGoodError("CONFLICT", `${folder} has been written to as a data folder; back up to another`);
  for (const name of names) if (name.startsWith("next-")) await rm(join(folder, name), { force: true });

  // Keeps the collector from taking content that the copy of the catalog still names.
  await using _ = watched.readonly ? undefined : await catalog.hold("content", watched);
  const staged = join(folder, `next-${crypto.randomUUID()}.db`);
  try {
    await database.saveAs?.(staged);
    await using stack = new AsyncDisposableStack();
    const copy = stack.adopt(await openFileDatabase(staged, { create: !database.saveAs, offThread: false }), (opened) =>
      opened.close(),
    );
    if (!database.saveAs) await copyCatalog(database, copy, watched.signal);
    const from = lazily(() => site.open({}, { create: false }));
    const result = await copyStored(
      catalogOn(copy),
      from,
      lazily(() => storeInBackup(folder, upkeep).open({}, { create: true })),
      watched,
    );
    // One plain file, with nothing left in a write-ahead log.
    const whole = database.saveAs ? staged : `${staged}.whole`;
    if (!database.saveAs) await copy.saveAs?.(whole);
    await syncPath(whole).catch(failed);
    await rename(whole, join(folder, "catalog.db")).catch(failed);
    await syncPath(folder).catch(failed);
    return result;
  } finally {
    for (const ending of ["", "-journal", "-wal", "-shm", ".whole"]) await rm(staged + ending, { force: true });
  }
}

export function catalogInBackup(folder: string): string {
  const path = join(folder, "catalog.db");
  if (existsSync(join(folder, backupMarker)) && existsSync(path)) return path;
  throw new KnownGoodError("NOT_FOUND", `${folder} holds no finished backup`);
}
