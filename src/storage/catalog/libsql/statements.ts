import type Driver from "libsql";
import type { Outcome, Statement } from "./session.ts";

interface PreparedRead {
  prepared: Driver.Statement;
  columns: string[];
}

const keptAtMost = 100;
/** A statement holds a copy of its last arguments. */
const keptArgumentBytes = 100_000;

/**
 * Runs statements on one connection, and keeps the reads that were used last prepared: for a few rows, preparing is
 * most of the work. `@libsql/client` prepares every statement anew, which is why its driver is used directly.
 */
export class Statements {
  readonly #reads = new Map<string, PreparedRead>();

  execute(driver: Driver.Database, { sql, args }: Statement): Outcome {
    let read = this.#reads.get(sql);
    // It comes back as the newest, unless it fails.
    this.#reads.delete(sql);
    if (!read) {
      const prepared = driver.prepare(sql);
      if (!prepared.reader) return { columns: [], rows: [], changed: prepared.run(args).changes };
      read = { prepared: prepared.raw(), columns: prepared.columns().map(({ name }) => name) };
    }
    const rows = read.prepared.all(args) as unknown[][];
    if (/^\s*(select|with)\b/.test(sql) && bytesOf(args) <= keptArgumentBytes) this.#reads.set(sql, read);
    if (this.#reads.size > keptAtMost) this.#reads.delete(this.#reads.keys().next().value as string);
    return { columns: read.columns, rows, changed: 0 };
  }

  clear(): void {
    this.#reads.clear();
  }
}

function bytesOf(args: Statement["args"]): number {
  let bytes = 0;
  for (const value of args) if (typeof value === "string" || value instanceof Uint8Array) bytes += value.length;
  return bytes;
}
