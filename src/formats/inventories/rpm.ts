import { rename, rm } from "node:fs/promises";
import { folderOf } from "../../domain/index.ts";
import { spool } from "../../runtime/scratch/index.ts";
import { installedRpm } from "../unpack/formats/rpm/installed.ts";
import { badInventory, megabyte, mostPackages } from "./damage.ts";
import type { Installed, Inventory, SystemFiles } from "./types.ts";

// Debian's rpm keeps its database in the home folder.
export const rpmFolders = ["/var/lib/rpm", "/usr/lib/sysimage/rpm", "/usr/share/rpm", "/root/.rpmdb"];
const largestDatabase = 4096 * megabyte;

export function* rpmInventories(system: SystemFiles): Generator<Inventory> {
  // `below` gives real paths, so a folder that is a link to another counts once.
  const databases = new Set(rpmFolders.flatMap((folder) => system.below(folder)));
  for (const path of databases) {
    if (!path.endsWith("/rpmdb.sqlite")) continue;
    const read: Inventory["read"] = (onProblem) =>
      readDatabase(system, path, onProblem).catch((error) => Promise.reject(badInventory(path, error)));
    yield { path, depth: 0, read };
  }
}

/** SQLite writes to what it opens, to replay the log. So it gets a copy of both. */
async function readDatabase(
  system: SystemFiles,
  path: string,
  onProblem: Parameters<Inventory["read"]>[0],
): Promise<Installed[]> {
  await using copy = await spool(system.scratchFolder, system.bytes(path, largestDatabase));
  await using cleanup = new AsyncDisposableStack();
  for (const ending of ["-wal", "-shm"]) cleanup.defer(() => rm(copy.path + ending, { force: true }));
  if (system.has(`${path}-wal`)) {
    await using log = await spool(system.scratchFolder, system.bytes(`${path}-wal`, largestDatabase));
    await rename(log.path, `${copy.path}-wal`);
  }
  const database = cleanup.use(new (await import("bun:sqlite")).Database(copy.path));
  database.run("pragma trusted_schema = off; pragma cell_size_check = on");
  // A view or a computed column would be the evidence's own code, and might never end.
  const isPlain = database.query(`select 1 from sqlite_master m, pragma_table_xinfo(m.name) c
    where m.name = 'Packages' and m.type = 'table' and m.rootpage > 0 and c.name = 'blob' and c.hidden = 0`);
  if (!isPlain.get()) throw badInventory(path, "it has no table of packages");

  const installed: Installed[] = [];
  let count = 0;
  let damaged = 0;
  for (const { blob } of database.query<{ blob: unknown }, []>("select blob from Packages").iterate()) {
    if (++count > mostPackages) throw badInventory(path, `it lists more than ${mostPackages} packages`);
    const header = blob instanceof Uint8Array ? installedRpm(blob) : undefined;
    if (!header) damaged++;
    // A key that rpm trusts is stored as a package.
    else if (header.name.product !== "gpg-pubkey") installed.push(rpmPackage(header, path));
  }
  if (damaged > 0) onProblem(path, badInventory(path, `${damaged} of its ${count} headers are damaged`));
  return installed;
}

function rpmPackage({ name, files }: NonNullable<ReturnType<typeof installedRpm>>, database: string): Installed {
  return {
    ecosystem: "rpm",
    name,
    record: folderOf(database),
    place: (relative) => ({ path: `/${relative.replace(/^\/+/, "")}` }),
    claims: async () =>
      files().map(({ path, digest, volatile }) => ({
        path: `/${path}`,
        md5: !volatile && digest?.length === 32 ? digest : undefined,
        sha256: !volatile && digest?.length === 64 ? digest : undefined,
      })),
  };
}
