import {
  accessSync,
  chmodSync,
  constants,
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  rmSync,
  statSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { type Config, type Places, placesOf } from "../../config/index.ts";
import { KnownGoodError, type Log, systemError } from "../../domain/index.ts";
import { syncPath } from "../../runtime/files/sync.ts";
import type { Database } from "../../storage/catalog/index.ts";
import { type FileDatabaseOptions, openFileDatabase } from "../../storage/catalog/libsql/file-database.ts";
import { OlderFormat } from "../../storage/catalog/migrate.ts";
import type { Extensions } from "./extensions.ts";

export interface Purpose {
  /**
   * What a missing catalog means. `read` refuses if a place was named, and otherwise treats it as empty. `serve` creates
   * it. Both refuse if there are signs that it once existed, because `unknown` would then be an error in disguise.
   * `fill` always creates it, and `read-existing` always refuses. `change` is `read` for a write that needs something to
   * be there, and `read-trial` treats it as empty for a dry run of what would create it.
   * `read-much` is `read` with a thread for the catalog, which pays off only over many thousands of rows.
   */
  use: "read" | "read-much" | "read-existing" | "read-trial" | "change" | "serve" | "fill";
  /** The user named the data folder. */
  dataGiven?: boolean;
  /** Whether the process goes on, as a server or a program with the library does. */
  lasts?: boolean;
  /** Messages for a person at a terminal. */
  tell?(message: string): void;
}

export async function openDatabase(
  config: Config,
  purpose: Purpose,
  extensions: Extensions,
  log: Log,
): Promise<Database> {
  const places = placesOf(config);
  const url = places.catalog;
  const scheme = /^([a-z][a-z0-9+]+):\/\//i.exec(url)?.[1]?.toLowerCase() ?? "file";
  const create = mayCreateFor(purpose, config);
  const tell = purpose.tell ?? ((message: string): void => log("info", message));
  const isSqld = ["http", "https", "libsql"].includes(scheme);
  const custom = Object.hasOwn(extensions.catalog ?? {}, scheme) ? extensions.catalog?.[scheme] : undefined;
  if (config.replica && !isSqld)
    throw new KnownGoodError("BAD_CONFIG", "replica needs a catalog on sqld, with an http(s):// or libsql:// URL");
  if (custom) return custom(url);
  if (scheme === "file") return openLocal(config, places, { ...purpose, tell });
  if (!(isSqld || scheme === "mssql") || !URL.canParse(url)) {
    throw new KnownGoodError("BAD_CONFIG", "catalog expects a path, or a file:, http(s)://, libsql:// or mssql:// URL");
  }
  if (scheme === "mssql")
    return (await import("../../storage/catalog/mssql/database.ts")).openSqlServer(url, create, tell);
  // A replica has one syncing process, so a short command beside the server goes to the primary.
  if (config.replica && purpose.lasts) {
    const { openReplica } = await import("../../storage/catalog/libsql/replica.ts");
    return openReplica({ url, token: config.catalogToken, folder: join(config.data, "replica"), create, log });
  }
  const database = (await import("../../storage/catalog/libsql/remote-database.ts")).remoteDatabase(
    url,
    config.catalogToken,
  );
  await database.prepare(create, { tell });
  return database;
}

function mayCreateFor({ use }: Purpose, { readonly }: Config): boolean {
  return (use === "serve" || use === "fill") && !readonly;
}

async function openLocal(config: Config, places: Places, purpose: Purpose): Promise<Database> {
  const path = places.catalog;
  const { use, tell } = purpose;
  const isNamed = purpose.dataGiven || config.catalog !== undefined;
  const mayBeEmpty = use === "read-trial" || (["read", "read-much", "change"].includes(use) && !isNamed);
  const mayCreate = mayCreateFor(purpose, config);
  const writes = !use.startsWith("read") && !config.readonly;
  const hadContent = config.store === undefined && existsSync(join(places.store, "layout.json"));
  const options = {
    writable: writes,
    tell,
    offThread: use !== "read",
    mapped: use === "read-much",
    onWait: () => tell?.("waiting for another process to finish writing"),
  };
  if (existsSync(path)) {
    const open = !writes && isFrozen(path) ? openUnchanged : openFileDatabase;
    return open(path, { ...options, create: mayCreate && (use === "fill" || !hadContent) });
  }
  if ((hadContent && use !== "fill") || (!mayCreate && !mayBeEmpty)) {
    const hint = hadContent ? "; restore it, or start a new one with `knowngood add`" : "; check --data and --catalog";
    throw new KnownGoodError("CATALOG_UNAVAILABLE", `there is no catalog at ${path}${hint}`);
  }
  try {
    if (mayCreate) await makeDurableFolder(dirname(path));
    // It throws for a folder that cannot be looked into, where existsSync says only "no".
    else statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    throw systemError(error, "CATALOG_UNAVAILABLE", `cannot use ${dirname(path)}`);
  }
  if (mayCreate) return openFileDatabase(path, { ...options, create: true });
  if (statSync(config.data, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new KnownGoodError("CATALOG_UNAVAILABLE", `cannot use ${config.data}: it is not a folder`);
  }
  tell?.(`there is no catalog at ${path} yet, so nothing is known; start with \`knowngood add\``);
  return openFileDatabase(":memory:", { offThread: false, create: true });
}

/** A backup, or a catalog that may not be written to. */
export function isFrozen(path: string): boolean {
  try {
    for (const place of [path, dirname(path)]) accessSync(place, constants.W_OK);
    return existsSync(join(dirname(path), "knowngood-backup"));
  } catch {
    return true;
  }
}

/** Opens a catalog to read it. One of an older format stays as it is, and a copy in the temporary folder is upgraded. */
export async function openUnchanged(path: string, options: FileDatabaseOptions): Promise<Database> {
  try {
    const database = await openFileDatabase(path, { ...options, upgrades: false });
    const refusal = new KnownGoodError("READ_ONLY", `the catalog ${path} is a backup, or may not be written to`);
    return { ...database, write: () => Promise.reject(refusal) };
  } catch (error) {
    if (!(error instanceof OlderFormat)) throw error;
  }
  const folder = mkdtempSync(join(tmpdir(), "knowngood-upgrade-"));
  const discard = (): void => rmSync(folder, { recursive: true, force: true });
  try {
    const copy = join(folder, "catalog.db");
    for (const ending of ["", "-wal"].filter((one) => existsSync(path + one))) {
      copyFileSync(path + ending, copy + ending);
      chmodSync(copy + ending, 0o600);
    }
    options.tell?.(`the catalog ${path} has an older format and stays so; reading an upgraded copy`);
    const database = await openFileDatabase(copy, { ...options, tell: undefined });
    return { ...database, close: () => database.close().finally(discard) };
  } catch (error) {
    discard();
    throw systemError(error, "CATALOG_UNAVAILABLE", `cannot upgrade a copy of ${path} in ${tmpdir()}`);
  }
}

async function makeDurableFolder(folder: string): Promise<void> {
  // The catalog holds the key that signs upload URLs.
  const first = mkdirSync(folder, { recursive: true, mode: 0o750 });
  for (let path = folder; first && path.length >= first.length; path = dirname(path)) await syncPath(dirname(path));
}
