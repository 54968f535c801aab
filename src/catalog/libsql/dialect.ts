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

/** sqld has no temporary tables. */
export const sqldDialect: Dialect = { ...libsqlDialect, scratchTable: scratchTableOf("table") };
