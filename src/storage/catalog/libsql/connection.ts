import { statfsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import Driver from "libsql";
import { KnownGoodError, messageOf, nextTurn } from "../../../domain/index.ts";
import type { Outcome, Statement } from "./session.ts";
import { Statements } from "./statements.ts";

export interface ConnectionSettings {
  /** A file's path, or `:memory:`. */
  path: string;
  cacheMiB: number;
  /** Read through a memory map, which is faster for scattered rows but counts as resident memory. */
  mapped?: boolean;
}

/** One connection to a local file. Its calls block the thread that makes them. */
export class Connection {
  #driver: Driver.Database | undefined;
  #closed = false;
  #began = false;
  #hasWritten = false;
  #executed = 0;
  readonly #statements = new Statements();

  constructor(private readonly settings: ConnectionSettings) {}

  async execute(statement: Statement): Promise<Outcome> {
    // The driver frees a statement's memory only when the event loop turns.
    if (++this.#executed % 64 === 0) await nextTurn();
    return this.#guarded((driver) => this.#statements.execute(this.#inStep(driver), statement));
  }

  /** False if another writer held the lock for all of `waitMs`. */
  async begin({ write, waitMs }: { write: boolean; waitMs: number }): Promise<boolean> {
    return this.#guarded((driver) => {
      try {
        // A prepared BEGIN that meets a lock stays active until it is collected, and blocks later commits.
        driver.exec(write ? `pragma busy_timeout = ${waitMs}; begin immediate` : "begin");
        this.#began = true;
        return true;
      } catch (error) {
        if (codeOf(error) === codes.busy) return false;
        throw error;
      } finally {
        if (write) driver.exec(`pragma busy_timeout = ${readerPatienceMs}`);
      }
    });
  }

  async end({ commit }: { commit: boolean }): Promise<void> {
    this.#guarded((driver) => {
      try {
        if (commit) this.#inStep(driver).exec("commit");
        this.#hasWritten ||= commit;
      } finally {
        this.#began = false;
        if (driver.inTransaction) driver.exec("rollback");
      }
    });
    // The next process to open the catalog would read all of a log that a large write left behind.
    const logBytes = statSync(`${this.settings.path}-wal`, { throwIfNoEntry: false })?.size ?? 0;
    if (logBytes >= 16 * 2 ** 20) this.#emptyLog(250);
  }

  /** Moves the write-ahead log into the catalog's file. If readers are in the way, a later write tries again. */
  #emptyLog(waitMs: number): void {
    try {
      this.#driver?.exec(`pragma busy_timeout = ${waitMs}; pragma wal_checkpoint(truncate)`);
    } catch {
      // The log keeps what it has.
    } finally {
      this.#driver?.exec(`pragma busy_timeout = ${readerPatienceMs}`);
    }
  }

  async script(text: string): Promise<void> {
    this.#guarded((driver) => this.#inStep(driver).exec(text));
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#statements.clear();
    // The driver closes the file only once its statements are collected, so what SQLite does then is done here.
    if (this.#driver?.inTransaction) this.#driver.exec("rollback");
    if (this.#hasWritten) this.#emptyLog(0);
    this.#driver?.close();
  }

  /** Some errors roll a transaction back. What came after would then be committed by itself. */
  #inStep(driver: Driver.Database): Driver.Database {
    if (this.#began && !driver.inTransaction) throw new Error("its transaction was rolled back");
    return driver;
  }

  #guarded<Result>(work: (driver: Driver.Database) => Result): Result {
    try {
      if (this.#closed) throw new Error("it is closed");
      return work(this.#driver ?? this.#open());
    } catch (error) {
      throw catalogError(error, this.settings.path);
    }
  }

  #open(): Driver.Database {
    const { path, cacheMiB, mapped } = this.settings;
    const driver = new Driver(path, { timeout: readerPatienceMs });
    driver.exec(`
      pragma synchronous = full; pragma temp_store = file; pragma threads = 2;
      pragma mmap_size = ${mapped ? 2 ** 31 : 0};
      pragma cache_size = ${-1024 * cacheMiB}; pragma journal_size_limit = ${64 * 1024 * 1024}`);
    this.#driver = driver;
    return driver;
  }
}

// Readers meet a lock only while another process recovers or closes the write-ahead log.
const readerPatienceMs = 30_000;

/** SQLite's primary result codes. */
const codes = { busy: 5, ioError: 10, full: 13, cannotOpen: 14 };

function codeOf(error: unknown): number {
  return ((error as { rawCode?: number }).rawCode ?? 0) & 0xff;
}

function catalogError(error: unknown, path: string): KnownGoodError {
  const code = codeOf(error);
  if (code === codes.full || ([codes.ioError, codes.cannotOpen].includes(code) && isFull(dirname(path)))) {
    const message = `cannot write the catalog ${path}: its disk, or that of the temporary folder, is full`;
    return new KnownGoodError("DISK_FULL", message, { cause: error });
  }
  const kind = code === codes.busy ? "CATALOG_BUSY" : "CATALOG_UNAVAILABLE";
  return new KnownGoodError(kind, `cannot use the catalog ${path}: ${messageOf(error)}`, { cause: error });
}

function isFull(folder: string): boolean {
  try {
    const { bavail, bsize } = statfsSync(folder);
    return bavail * bsize < 64 * 1024;
  } catch {
    return false;
  }
}
