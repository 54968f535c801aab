import { type SQL, sql } from "drizzle-orm/sql/sql";
import type * as schema from "./libsql/schema.ts";

// The schema as the compiler sees it. Only its types are imported: loading Drizzle's tables would slow every start.

type Schema = typeof schema;

type SnakeCase<Key extends string> = Key extends `${infer First}${infer Rest}`
  ? `${First extends Lowercase<First> ? First : `_${Lowercase<First>}`}${SnakeCase<Rest>}`
  : Key;

/** A table whose SQL name is not its key in snake case is left out, so that each use of it is an error. */
export type Table = {
  [Key in keyof Schema]: Schema[Key]["_"]["name"] extends SnakeCase<Key> ? Key : never;
}[keyof Schema];

/** A row as it is stored. Drizzle leaves the type of a blob open. */
export type RowOf<Name extends Table> = {
  [Key in keyof Inferred<Name>]: unknown extends Inferred<Name>[Key] ? Uint8Array | null : Inferred<Name>[Key];
};
type Inferred<Name extends Table> = Schema[Name]["$inferSelect"];

export type ColumnOf<Name extends Table> = keyof RowOf<Name> & string;

/** The columns that an insert must give. */
export type RequiredIn<Name extends Table> = {
  [Key in ColumnOf<Name>]: null extends RowOf<Name>[Key] ? never : Key;
}[ColumnOf<Name>];

export type ColumnReferences<Name extends Table> = { readonly [Key in keyof RowOf<Name>]: SQL<RowOf<Name>[Key]> };

/** The schema names each table and column after its key in this way. */
export function sqlNameOf(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

/** `columnsOf("files", "f").tagSetId` is `f.tag_set_id`, with the type of that column. */
export function columnsOf<Name extends Table>(_table: Name, alias?: string): ColumnReferences<Name> {
  const prefix = alias === undefined ? "" : `${alias}.`;
  const references: Record<string, SQL> = {};
  const get = (_: unknown, key: string): SQL => {
    references[key] ??= sql.raw(prefix + sqlNameOf(key));
    return references[key];
  };
  return new Proxy(references, { get }) as ColumnReferences<Name>;
}

/** For a column that the query's conditions keep from being null. */
export function notNull<Value>(column: SQL<Value | null>): SQL<Value> {
  return column as SQL<Value>;
}

/** For a column of an outer join. */
export function orNull<Value>(column: SQL<Value>): SQL<Value | null> {
  return column;
}
