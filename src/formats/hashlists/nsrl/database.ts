import { constants, Database } from "bun:sqlite";
import { realpathSync, statSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { KnownGoodError, messageOf, quoted } from "../../../domain/index.ts";
import type { Context } from "../containers/source.ts";
import { badList, type ListItem, type Reading } from "../types.ts";
import { fileColumns, readFileRow } from "./file-row.ts";
import { ProductTable, setNameOf } from "./products.ts";

type Row = Record<string, unknown>;

const batchSize = 4000;

/** Reads an RDSv3 database, minimal or full. In the full one FILE, PKG, OS and MFG are views, and read the same. */
export function readDatabase(path: string, context: Context): Reading {
  try {
    const database = openReadOnly(realpathSync(path), context);
    const columns = columnsOf(database, "FILE");
    const lacking = fileColumns.filter((column) => !columns.includes(column));
    if (lacking.length > 0) {
      throw badList(`the SQLite database is not NSRL RDSv3: it has no FILE table with ${lacking.join(", ")}`);
    }
    const products = new ProductTable();
    for (const table of ["mfg", "os", "pkg"]) {
      for (const row of rowsOf(database, table)) products.addRdsRow(table, row);
    }
    const name = setNameOf([...rowsOf(database, "version")].at(-1)?.build_set);
    return { format: "rds3", name, delta: false, batches: fileRows(database, products) };
  } catch (error) {
    throw damaged(error);
  }
}

function openReadOnly(path: string, context: Context): Database {
  // Only an immutable database is opened without lock files beside it, but then SQLite ignores the journals.
  for (const journal of [`${path}-wal`, `${path}-journal`]) {
    if (statSync(journal, { throwIfNoEntry: false })?.size) {
      const fix = "close the program that writes it, or open and close it once with sqlite3";
      throw badList(`the database has unfinished changes in ${quoted(journal)}; ${fix}`);
    }
  }
  const flags = constants.SQLITE_OPEN_READONLY | constants.SQLITE_OPEN_URI;
  const database = new Database(`${pathToFileURL(path).href}?immutable=1`, flags);
  context.resources.defer(() => database.close());
  database.run("PRAGMA trusted_schema = OFF");
  return database;
}

function columnsOf(database: Database, table: string): string[] {
  using statement = database.prepare<{ name: string }, [string]>(
    "SELECT lower(name) AS name FROM pragma_table_info(?)",
  );
  return statement.all(table).map(({ name }) => name);
}

function* rowsOf(database: Database, table: string): Generator<Row> {
  if (columnsOf(database, table).length === 0) return;
  using statement = database.prepare<Row, []>(`SELECT * FROM ${table}`);
  for (const row of statement.iterate()) {
    yield Object.fromEntries(Object.entries(row).map(([column, value]) => [column.toLowerCase(), value]));
  }
}

async function* fileRows(database: Database, products: ProductTable): AsyncGenerator<ListItem[]> {
  try {
    const selected = fileColumns.map((column) => `${column} AS ${column}`).join(", ");
    using statement = database.prepare<Row, []>(`SELECT ${selected} FROM FILE`);
    let batch: ListItem[] = [];
    let line = 0;
    for (const row of statement.iterate()) {
      if (batch.push(readFileRow(row, ++line, products)) < batchSize) continue;
      yield batch;
      batch = [];
      // SQLite never waits, so signals and timers would otherwise go unheard.
      await setImmediate();
    }
    yield batch;
  } catch (error) {
    throw damaged(error);
  }
}

function damaged(error: unknown): KnownGoodError {
  if (error instanceof KnownGoodError) return error;
  return badList(`the database is damaged or cut short (${messageOf(error)}); fetch the file again`, error);
}
