import { statfsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { type Client, createClient, type Transaction } from "@libsql/client/sqlite3";
import { KnownGoodError, messageOf, nextTurn } from "../../domain/index.ts";
import type { Outcome, Statement } from "./session.ts";

export interface ConnectionSettings {
  /** A file's path, or `:memory:`. */
  path: string;
  cacheMiB: number;
  /** Read through a memory map, which is faster for scattered rows but counts as resident memory. */
  mapped?: boolean;
}

/** One connection to a local file. Its calls block the thread that makes them. */
export class Connection {
  #client: Client | undefined;
  #transaction: Transaction | undefined;
  #statements = 0;

  constructor(private readonly settings: ConnectionSettings) {}

  execute(statement: Statement): Promise<Outcome> {
    return this.#guarded(async (client) => {
      // The driver frees a statement's memory only when the event loop turns.
      if (++this.#statements % 64 === 0) await nextTurn();
      const { columns, rows, rowsAffected } = await (this.#transaction ?? client).execute(statement);
      return { columns, rows: rows.map((row) => Array.from(row)), changed: rowsAffected };
    });
  }

  /** False if another writer held the lock for all of `waitMs`. */
  begin({ write, waitMs }: { write: boolean; waitMs: number }): Promise<boolean> {
    return this.#guarded(async (client) => {
      const transaction = await client.transaction("deferred");
      try {
        // A prepared BEGIN that meets a lock stays active until it is collected, and blocks later commits.
        if (write) await transaction.executeMultiple(`commit; pragma busy_timeout = ${waitMs}; begin immediate`);
        this.#transaction = transaction;
        return true;
      } catch (error) {
        transaction.close();
        if (codeOf(error) === "SQLITE_BUSY") return false;
        throw error;
      } finally {
        if (write) await (this.#transaction ?? client).executeMultiple(`pragma busy_timeout = ${readerPatienceMs}`);
      }
    });
  }

  end({ commit }: { commit: boolean }): Promise<void> {
    const transaction = this.#transaction;
    this.#transaction = undefined;
    return this.#guarded(async () => {
      try {
        if (commit) await transaction?.executeMultiple("commit");
      } finally {
        transaction?.close();
      }
    }).then(() => this.#emptyLargeLog());
  }

  /** The next process to open the catalog would read all of a write-ahead log that a large write left behind. */
  async #emptyLargeLog(): Promise<void> {
    if ((statSync(`${this.settings.path}-wal`, { throwIfNoEntry: false })?.size ?? 0) < 16 * 2 ** 20) return;
    const patience = (ms: number): string => `pragma busy_timeout = ${ms};`;
    // If readers are in the way, a later write tries again.
    await Promise.allSettled([this.script(`${patience(250)} pragma wal_checkpoint(truncate)`)]);
    await Promise.allSettled([this.script(patience(readerPatienceMs))]);
  }

  script(text: string): Promise<void> {
    return this.#guarded((client) => (this.#transaction ?? client).executeMultiple(text));
  }

  close(): void {
    this.#client?.close();
  }

  async #guarded<Result>(work: (client: Client) => Promise<Result>): Promise<Result> {
    try {
      return await work(this.#client ?? (await this.#open()));
    } catch (error) {
      throw catalogError(error, this.settings.path);
    }
  }

  async #open(): Promise<Client> {
    const { path, cacheMiB, mapped } = this.settings;
    const url = path === ":memory:" ? path : `file:${path.split("/").map(encodeURIComponent).join("/")}`;
    this.#client = createClient({ url, concurrency: 1, timeout: readerPatienceMs });
    await this.#client.executeMultiple(`
      pragma synchronous = full; pragma temp_store = file; pragma threads = 2;
      pragma mmap_size = ${mapped ? 2 ** 31 : 0};
      pragma cache_size = ${-1024 * cacheMiB}; pragma journal_size_limit = ${64 * 1024 * 1024}`);
    return this.#client;
  }
}

// Readers meet a lock only while another process recovers or closes the write-ahead log.
const readerPatienceMs = 30_000;

function codeOf(error: unknown): unknown {
  return (error as { code?: unknown }).code;
}

function catalogError(error: unknown, path: string): KnownGoodError {
  const reason = messageOf(error).replace(/^(SQLITE_\w+: )+/, "");
  if (codeOf(error) === "SQLITE_FULL" || (/IOERR|CANTOPEN/.test(String(codeOf(error))) && isFull(dirname(path)))) {
    const message = `cannot write the catalog ${path}: its disk, or that of the temporary folder, is full`;
    return new KnownGoodError("DISK_FULL", message, { cause: error });
  }
  const code = codeOf(error) === "SQLITE_BUSY" ? "CATALOG_BUSY" : "CATALOG_UNAVAILABLE";
  return new KnownGoodError(code, `cannot use the catalog ${path}: ${reason}`, { cause: error });
}

function isFull(folder: string): boolean {
  try {
    const { bavail, bsize } = statfsSync(folder);
    return bavail * bsize < 64 * 1024;
  } catch {
    return false;
  }
}
