import { constants, Database } from "bun:sqlite";
import { realpathSync, statSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { KnownGoodError, messageOf, quoted } from "../../../domain/index.ts";
import { badList, type ListItem } from "../types.ts";
import type { Context } from "./source.ts";

const batchSize = 4000;

/** Opens a database that is a list, for as long as the reading lasts. */
export function openDatabase(path: string, context: Context): Database {
  try {
    return openReadOnly(realpathSync(path), context);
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

export function columnsOf(database: Database, table: string): string[] {
  using statement = database.prepare<{ name: string }, [string]>(
    "SELECT lower(name) AS name FROM pragma_table_info(?)",
  );
  return statement.all(table).map(({ name }) => name);
}

export async function* selectBatches(
  database: Database,
  query: string,
  read: (row: Record<string, unknown>, line: number) => ListItem,
): AsyncGenerator<ListItem[]> {
  try {
    using statement = database.prepare<Record<string, unknown>, []>(query);
    let batch: ListItem[] = [];
    let line = 0;
    for (const row of statement.iterate()) {
      if (batch.push(read(row, ++line)) < batchSize) continue;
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

export function damaged(error: unknown): KnownGoodError {
  if (error instanceof KnownGoodError) return error;
  return badList(`the database is damaged or cut short (${messageOf(error)}); fetch the file again`, error);
}
