import type { SQL } from "drizzle-orm/sql/sql";
import { SQLiteDialect } from "drizzle-orm/sqlite-core/dialect";
import type { Dialect, SqlSession } from "../database.ts";

export interface Statement {
  sql: string;
  args: (string | number | bigint | Uint8Array | null)[];
}

export interface Outcome {
  columns: string[];
  rows: unknown[][];
  changed: number;
}

const renderer = new SQLiteDialect();

/** Renders Drizzle queries for whatever carries statements to libsql. */
export function sessionOn(dialect: Dialect, execute: (statement: Statement) => Promise<Outcome>): SqlSession {
  const send = (query: SQL): Promise<Outcome> => {
    const { sql, params } = renderer.sqlToQuery(query);
    return execute({ sql, args: params.map(toArgument) });
  };
  return {
    dialect,
    async all<Row>(query: SQL) {
      const { columns, rows } = await send(query);
      return rows.map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at]])) as Row);
    },
    async tuples<Row extends unknown[]>(width: number, query: SQL) {
      const packed = dialect.packed(width, query);
      return packed.unpack((await send(packed.query)).rows) as Row[];
    },
    run: async (query) => (await send(query)).changed,
  };
}

function toArgument(value: unknown): Statement["args"][number] {
  // The driver binds every JavaScript number as a float.
  if (Number.isInteger(value)) return BigInt(value as number);
  if (typeof value === "string") return value.toWellFormed();
  return (value ?? null) as number | null;
}
