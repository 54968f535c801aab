import type { Database } from "bun:sqlite";
import { columnsOf, damaged, selectBatches } from "../containers/sqlite.ts";
import { badList, type Reading } from "../types.ts";
import { fileColumns, readFileRow } from "./file-row.ts";
import { ProductTable, setNameOf } from "./products.ts";

type Row = Record<string, unknown>;

/** Reads an RDSv3 database, minimal or full. In the full one FILE, PKG, OS and MFG are views, and read the same. */
export function readRds(database: Database): Reading {
  try {
    const columns = columnsOf(database, "FILE");
    const lacking = fileColumns.filter((column) => !columns.includes(column));
    if (lacking.length > 0) {
      throw badList(`the SQLite database is not NSRL RDSv3 or a .kdb: it has no FILE table with ${lacking.join(", ")}`);
    }
    const products = new ProductTable();
    for (const table of ["mfg", "os", "pkg"]) {
      for (const row of rowsOf(database, table)) products.addRdsRow(table, row);
    }
    const name = setNameOf([...rowsOf(database, "version")].at(-1)?.build_set);
    const selected = fileColumns.map((column) => `${column} AS ${column}`).join(", ");
    const batches = selectBatches(database, `SELECT ${selected} FROM FILE`, (row, line) =>
      readFileRow(row, line, products),
    );
    return { format: "rds3", name, delta: false, batches };
  } catch (error) {
    throw damaged(error);
  }
}

function* rowsOf(database: Database, table: string): Generator<Row> {
  if (columnsOf(database, table).length === 0) return;
  using statement = database.prepare<Row, []>(`SELECT * FROM ${table}`);
  for (const row of statement.iterate()) {
    yield Object.fromEntries(Object.entries(row).map(([column, value]) => [column.toLowerCase(), value]));
  }
}
