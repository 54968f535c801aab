import { type SQL, sql } from "drizzle-orm/sql/sql";
import type { Dialect } from "../database.ts";
import { json, rowsAsParameters, typed } from "./rows.ts";

const storageClass = { int: "integer", text: "text", bytes: "blob" } as const;

const scratchTableOf =
  (kind: string): Dialect["scratchTable"] =>
  (name, columns, key) => {
    const fields = Object.entries(columns).map(([column, type]) => `${column} ${storageClass[type]}`);
    return { name: sql.raw(name), create: sql.raw(`create ${kind} ${name} (${fields}, primary key (${key}))`) };
  };

export const libsqlDialect: Dialect = {
  hex: (bytes) => sql`lower(hex(${bytes}))`,
  bytes: (hex) => sql`unhex(${hex})`,
  rows: rowsAsParameters,
  list: (type, values) =>
    sql`(select key as slot, ${sql.raw(typed(type, "value"))} as value from json_each(${json(values)}))`,
  put: (table, columns, query) => sql`insert or replace into ${sql.raw(`${table} (${columns})`)} ${query}`,
  limit: (count) => sql`limit ${count}`,
  concat: (...parts) => sql`(${sql.join(parts, sql` || `)})`,
  lower: (text) => sql`lower(${text})`,
  joined: (value) => sql`group_concat(${value})`,
  joinedDistinct: (value, source) => sql`(select group_concat(distinct ${value}) from ${source})`,
  pairIn: (_, columns, pairs) => sql`(${sql.raw(`${columns}`)}) in (select ${sql.raw(`${columns}`)} from ${pairs})`,
  contains: (text, part) => sql`instr(${text}, ${part}) > 0`,
  thenJoin: sql`cross join`,
  scratchTable: scratchTableOf("temp table"),
  tableNames: sql`select name from sqlite_master where type = 'table' and name not like 'libsql%' and name not like '\\_%' escape '\\'`,
  integrityProblems: sql`select * from pragma_integrity_check(20)`,
  // The driver's cost per value is many times that of JSON.
  packed(width: number, query: SQL) {
    const names = sql.raw(Array.from({ length: width }, (_, at) => `c${at}`).join(", "));
    return {
      query: sql`with packed (${names}) as (${query}) select json_group_array(json_array(${names})) from packed`,
      unpack: (rows) => JSON.parse(rows[0]?.[0] as string),
    };
  },
};

// sqld takes no value of more than 5 MB, and a character may have three bytes.
const charactersPerParameter = 1_500_000;

/** The table of all items, as a union of as many parts as their size asks for. */
function inParts<Item>(
  items: readonly Item[],
  tableOf: (some: readonly Item[], offset: number) => SQL,
  offset = 0,
): SQL {
  if (items.length < 2 || JSON.stringify(items).length <= charactersPerParameter) return tableOf(items, offset);
  const half = items.length >> 1;
  const left = inParts(items.slice(0, half), tableOf, offset);
  const right = inParts(items.slice(half), tableOf, offset + half);
  return sql`(select * from ${left} union all select * from ${right})`;
}

export const sqldDialect: Dialect = {
  ...libsqlDialect,
  rows: (columns, rows) => inParts(rows, (some) => libsqlDialect.rows(columns, some)),
  list: (type, values) =>
    inParts(values, (some, offset) => {
      const part = libsqlDialect.list(type, some);
      return offset === 0 ? part : sql`(select slot + ${offset} as slot, value from ${part})`;
    }),
  // It has no temporary tables.
  scratchTable: scratchTableOf("table"),
};
