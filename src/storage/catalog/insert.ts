import { type SQL, sql } from "drizzle-orm/sql/sql";
import { type ColumnOf, type RequiredIn, type RowOf, sqlNameOf, type Table } from "./columns.ts";
import type { Columns, Dialect, SqlSession } from "./database.ts";

// Writes whose columns the compiler checks against the schema.

export function tableOf(table: Table): SQL {
  return sql.raw(sqlNameOf(table));
}

/** `table (columns)`, to follow `insert into`. */
export function into<Name extends Table>(table: Name, ...columns: ColumnOf<Name>[]): SQL {
  return sql.raw(`${sqlNameOf(table)} (${columns.map(sqlNameOf).join(", ")})`);
}

/** `Dialect.put`: the first column is the key. */
export function putInto<Name extends Table>(dialect: Dialect, table: Name, columns: ColumnOf<Name>[], query: SQL): SQL {
  return dialect.put(sqlNameOf(table), columns.map(sqlNameOf), query);
}

/** Bytes are given as `Dialect.bytes` makes them. */
type Written<Value> = Value extends Uint8Array ? SQL : Value;

export type NewRow<Name extends Table> = { [Key in RequiredIn<Name>]: Written<RowOf<Name>[Key]> } & {
  [Key in ColumnOf<Name>]?: Written<RowOf<Name>[Key]>;
};

export async function insertRow<Name extends Table>(
  session: SqlSession,
  table: Name,
  row: NewRow<Name>,
): Promise<void> {
  const columns = Object.keys(row) as ColumnOf<Name>[];
  const values = Object.values(row).map((value) => sql`${value ?? null}`);
  await session.run(sql`insert into ${into(table, ...columns)} values (${sql.join(values, sql`, `)})`);
}

type ColumnTypeOf<Value> = Value extends number ? "int" : Value extends string ? "text" : never;
type ColumnTypes<Name extends Table> = { [Key in ColumnOf<Name>]: ColumnTypeOf<RowOf<Name>[Key]> };

/** Some columns of a table, for writing many rows at once. */
export interface Layout<Row> {
  table: SQL;
  columns: Columns;
  tupleOf(row: Row): unknown[];
}

/** Each row must give all of these columns, and they must include all that cannot be null. */
export function layoutOf<Name extends Table, Key extends ColumnOf<Name>>(
  table: Name,
  types: Pick<ColumnTypes<Name>, Key> & NoInfer<Record<RequiredIn<Name>, unknown>>,
): Layout<Pick<RowOf<Name>, Key>> {
  const keys = Object.keys(types) as Key[];
  return {
    table: tableOf(table),
    columns: Object.fromEntries(keys.map((key) => [sqlNameOf(key), types[key]])) as Columns,
    tupleOf: (row) => keys.map((key) => row[key]),
  };
}

/** A row of a scratch table, or of one whose columns are known only at run time, is in the order of `columns`. */
export async function insertRows(
  session: SqlSession,
  table: SQL,
  columns: Columns,
  rows: readonly (readonly unknown[])[],
): Promise<void> {
  const names = sql.raw(Object.keys(columns).join(", "));
  await session.run(sql`insert into ${table} (${names}) select ${names} from ${session.dialect.rows(columns, rows)} r`);
}
