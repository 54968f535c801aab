import type { SQL } from "drizzle-orm/sql/sql";

/** `bytes` travel as hex. */
export type ColumnType = "int" | "text" | "bytes";
export type Columns = Record<string, ColumnType>;

/** All that differs between engines. Every other file writes SQL that they share. */
export interface Dialect {
  /** Lower-case hex; empty for null. */
  hex(bytes: SQL): SQL;
  bytes(hex: string): SQL;
  /** Many rows as one parameter, for use as a table. */
  rows(columns: Columns, rows: readonly (readonly unknown[])[]): SQL;
  /** A table with the columns `slot`, counting from 0, and `value`. */
  list(type: ColumnType, values: readonly (string | number)[]): SQL;
  /** Inserts the rows of a query, replacing those that have the same value in the first column, which is the key. */
  put(table: string, columns: string[], query: SQL): SQL;
  /** Ends an ordered query. */
  limit(count: number): SQL;
  concat(...parts: SQL[]): SQL;
  /** Of ASCII letters only, so that a catalog means the same on every engine. */
  lower(text: SQL): SQL;
  /** An aggregate: the values, joined by commas. SQL Server takes no subquery in `value`. */
  joined(value: SQL): SQL;
  /** A subquery: the distinct values of `select value from source`, joined by commas. */
  joinedDistinct(value: SQL, source: SQL): SQL;
  /** A condition: these two columns of `table` are a row of `pairs`, which has columns of the same names. */
  pairIn(table: SQL, columns: [string, string], pairs: SQL): SQL;
  /** A condition: `text` holds `part`, compared exactly. */
  contains(text: SQL, part: string): SQL;
  /** An inner join whose left side drives the loop, for inputs of which the planner has no statistics. */
  readonly thenJoin: SQL;
  /** A table for one piece of work, which other connections need not see. */
  scratchTable(name: string, columns: Columns, key: string): { name: SQL; create: SQL };
  /** A query for the `name` of each table. */
  readonly tableNames: SQL;
  /** A query for the engine's own findings, each in one column of text. It gives "ok" or nothing if there are none. */
  readonly integrityProblems: SQL | undefined;
  /** The query in the form that moves many rows fastest, and how to read its result. */
  packed(width: number, query: SQL): { query: SQL; unpack(rows: unknown[][]): unknown[][] };
}

export interface SqlSession {
  readonly dialect: Dialect;
  /** Rows keyed by column name. */
  all<Row>(query: SQL): Promise<Row[]>;
  /** Rows as arrays of `width` numbers, strings or nulls; much faster for long results. */
  tuples<Row extends unknown[]>(width: Row["length"], query: SQL): Promise<Row[]>;
  /** The number of rows changed. */
  run(query: SQL): Promise<number>;
}

export interface WriteOptions {
  /** Fail with CATALOG_BUSY instead of waiting for another writer. */
  impatient?: boolean;
  signal?: AbortSignal;
}

/** An outage throws CATALOG_UNAVAILABLE, from any of these. */
export interface Database {
  /** For reads that take well under a millisecond. They may run on the calling thread. */
  readonly quick: SqlSession;
  /** For longer reads. They never block the calling thread. */
  readonly bulk: SqlSession;
  /** For scratch tables that a later `write` reads. It runs statements in the order given, and locks nothing. */
  readonly scratch: SqlSession;
  /** All or nothing, durable on return, and one at a time across all processes. */
  write<Result>(work: (session: SqlSession) => Promise<Result>, options?: WriteOptions): Promise<Result>;
  /** A view that later writes do not change, for results that take many queries. */
  snapshot(): Promise<SqlSession & AsyncDisposable>;
  /** Set if reads come from a copy that may lag: the original. */
  readonly primary?: Database;
  /** Set with `primary`: gives the copy a moment to get what other nodes have written. It never throws. */
  catchUp?(): Promise<void>;
  /** A consistent copy as a local file, where the engine has a faster way than row by row. */
  saveAs?(path: string): Promise<void>;
  close(): Promise<void>;
}
