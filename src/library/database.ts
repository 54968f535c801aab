import { existsSync, mkdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Database } from "../catalog/index.ts";
import { openFileDatabase } from "../catalog/libsql/file-database.ts";
import { type Config, type Places, placesOf } from "../config/index.ts";
import { KnownGoodError, type Log, systemError } from "../domain/index.ts";
import { syncPath } from "../store/sync.ts";
import type { Extensions } from "./extensions.ts";

export interface Purpose {
  /**
   * What a missing catalog means. `read` treats it as empty and creates nothing. `serve` creates it. Both refuse if
   * there are signs that it once existed, because `unknown` would then be an error in disguise. `fill` always creates it.
   * `read-existing` always refuses.
   * `read-much` is `read` with a thread for the catalog, which pays off only over many thousands of rows.
   */
  use: "read" | "read-much" | "read-existing" | "serve" | "fill";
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
  const create = !purpose.use.startsWith("read") && !config.readonly;
  const isSqld = ["http", "https", "libsql"].includes(scheme);
  const custom = Object.hasOwn(extensions.catalog ?? {}, scheme) ? extensions.catalog?.[scheme] : undefined;
  if (config.replica && !isSqld)
    throw new KnownGoodError("BAD_CONFIG", "replica needs a catalog on sqld, with an http(s):// or libsql:// URL");
  if (custom) return custom(url);
  if (scheme === "file") return openLocal(config, places, purpose);
  if (!(isSqld || scheme === "mssql") || !URL.canParse(url)) {
    throw new KnownGoodError("BAD_CONFIG", "catalog expects a path, or a file:, http(s)://, libsql:// or mssql:// URL");
  }
  if (scheme === "mssql") return (await import("../catalog/mssql/database.ts")).openSqlServer(url, create);
  // A replica has one syncing process, so a short command beside the server goes to the primary.
  if (config.replica && purpose.lasts) {
    const { openReplica } = await import("../catalog/libsql/replica.ts");
    return openReplica({ url, token: config.catalogToken, folder: join(config.data, "replica"), create, log });
  }
  const database = (await import("../catalog/libsql/remote-database.ts")).remoteDatabase(url, config.catalogToken);
  await database.prepare(create);
  return database;
}

async function openLocal(config: Config, places: Places, { use, tell }: Purpose): Promise<Database> {
  const path = places.catalog;
  const onlyReads = use === "read" || use === "read-much";
  const mayCreate = !use.startsWith("read") && !config.readonly;
  const hadContent = config.store === undefined && existsSync(join(places.store, "layout.json"));
  const options = {
    writable: mayCreate,
    offThread: use !== "read",
    mapped: use === "read-much",
    onWait: () => tell?.("waiting for another process to finish writing"),
  };
  if (existsSync(path))
    return openFileDatabase(path, { ...options, create: mayCreate && (use === "fill" || !hadContent) });
  if ((hadContent && use !== "fill") || (!mayCreate && (!onlyReads || config.catalog !== undefined))) {
    const hint = hadContent ? "; restore it, or start a new one with `knowngood add`" : "";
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

async function makeDurableFolder(folder: string): Promise<void> {
  // The catalog holds the key that signs upload URLs.
  const first = mkdirSync(folder, { recursive: true, mode: 0o750 });
  for (let path = folder; first && path.length >= first.length; path = dirname(path)) await syncPath(dirname(path));
}
