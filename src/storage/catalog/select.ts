import { type SQL, sql } from "drizzle-orm/sql/sql";
import type { Dialect, SqlSession } from "./database.ts";

// Reads whose select list and row type come from one object, so that the two cannot disagree.

type Value = string | number | null;

/** Each is a column from `columnsOf`, or an expression that states its type: sql<number>`count(*)`. */
export type Fields = Record<string, SQL<Value>>;
export type Selected<Given extends Fields> = { -readonly [Key in keyof Given]: Given[Key]["_"]["type"] };

export interface SelectOptions {
  distinct?: boolean;
}

export const rowCount = sql<number>`count(*)`;

/** Lower-case hex; empty for null. */
export function hexOf(dialect: Dialect, bytes: SQL<Uint8Array | null>): SQL<string> {
  return dialect.hex(bytes) as SQL<string>;
}

/** Builds fields once for each dialect, for reads that are frequent. */
export function perDialect<Given extends Fields>(build: (dialect: Dialect) => Given): (dialect: Dialect) => Given {
  const built = new WeakMap<Dialect, Given>();
  return (dialect) => {
    if (!built.has(dialect)) built.set(dialect, build(dialect));
    return built.get(dialect) as Given;
  };
}

interface Selection {
  keys: string[];
  list: SQL;
  /** Rows are copies of it, so that all have one shape from the start. */
  blank: Record<string, Value>;
}

const selections = new WeakMap<Fields, Selection>();

function selectionOf(fields: Fields): Selection {
  let selection = selections.get(fields);
  if (!selection) {
    const keys = Object.keys(fields);
    const blank = Object.fromEntries(keys.map((key) => [key, null]));
    selection = { keys, list: sql.join(Object.values(fields), sql`, `), blank };
    selections.set(fields, selection);
  }
  return selection;
}

function queryOf(list: SQL, rest: SQL, { distinct }: SelectOptions = {}): SQL {
  return distinct ? sql`select distinct ${list} ${rest}` : sql`select ${list} ${rest}`;
}

/** `rest` is the query from its `from` on. */
export async function select<Given extends Fields>(
  session: SqlSession,
  fields: Given,
  rest: SQL,
  options?: SelectOptions,
): Promise<Selected<Given>[]> {
  const { keys, list, blank } = selectionOf(fields);
  const tuples = await session.tuples<Value[]>(keys.length, queryOf(list, rest, options));
  return tuples.map((values) => {
    const row = { ...blank };
    for (let at = 0; at < keys.length; at++) row[keys[at] as string] = values[at] as Value;
    return row as Selected<Given>;
  });
}

/** One column of many rows. */
export async function selectValues<Type extends Value>(
  session: SqlSession,
  field: SQL<Type>,
  rest: SQL,
  options?: SelectOptions,
): Promise<Type[]> {
  const tuples = await session.tuples<[Type]>(1, queryOf(field, rest, options));
  return tuples.map(([value]) => value);
}

/** For a query that gives at most one row, which is not worth packing. */
export async function selectOne<Given extends Fields>(
  session: SqlSession,
  fields: Given,
  rest: SQL,
): Promise<Selected<Given> | undefined> {
  const named = Object.entries(fields).map(([key, field]) => sql`${field} as ${sql.identifier(key)}`);
  const [row] = await session.all<Selected<Given>>(queryOf(sql.join(named, sql`, `), rest));
  return row;
}

/** One column of at most one row. */
export async function selectValue<Type extends Value>(
  session: SqlSession,
  field: SQL<Type>,
  rest: SQL,
): Promise<Type | undefined> {
  const [row] = await session.all<{ selected: Type }>(sql`select ${field} as selected ${rest}`);
  return row?.selected;
}

export async function countRows(session: SqlSession, rest: SQL): Promise<number> {
  return (await selectValue(session, rowCount, rest)) ?? 0;
}

export async function tableNames(session: SqlSession): Promise<string[]> {
  const tables = await session.all<{ name: string }>(session.dialect.tableNames);
  return tables.map(({ name }) => name);
}
