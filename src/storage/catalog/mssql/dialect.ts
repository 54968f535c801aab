import { type SQL, sql } from "drizzle-orm/sql/sql";
import type { ColumnType, Dialect } from "../database.ts";
import { json } from "../libsql/rows.ts";
import { asStoredText, sqlServerType } from "./types.ts";

// SQL Server takes 0xAB and 0xAB00 for equal, which would let an MD5 match a SHA-1 that ends in zeros.
// So every value of bytes is stored with this one after it.
const endMark = "01";

const bytesOf = (hex: SQL): SQL =>
  sql`convert(varbinary(33), cast(${hex} as varchar(64)) + ${sql.raw(`'${endMark}'`)}, 2)`;

function typed(type: ColumnType, column: string): SQL {
  if (type === "bytes") return bytesOf(sql.raw(column));
  return sql.raw(type === "int" ? `cast(${column} as bigint)` : asStoredText(column));
}

const joined = (value: SQL): SQL => sql`string_agg(cast(${value} as nvarchar(max)), ',')`;
const alphabet = "abcdefghijklmnopqrstuvwxyz";

/** SQL Server 2022. A batch of rows is one JSON parameter, so no statement comes near the limit of 2,100. */
export const mssqlDialect: Dialect = {
  hex: (bytes) => sql`coalesce(lower(convert(varchar(64), substring(${bytes}, 1, datalength(${bytes}) - 1), 2)), '')`,
  bytes: (hex) => bytesOf(sql`${hex}`),
  rows(columns, rows) {
    const entries = Object.entries(columns);
    const fields = entries.map(([name, type]) => sql`${typed(type, `j.[${name}]`)} as ${sql.raw(`[${name}]`)}`);
    const paths = entries.map(([name], at) => `[${name}] nvarchar(max) '$[${at}]'`).join(", ");
    return sql`(select ${sql.join(fields, sql`, `)} from openjson(${json(rows)}) with (${sql.raw(paths)}) j)`;
  },
  list: (type, values) =>
    sql`(select cast(j.[key] as int) as slot, ${typed(type, "j.[value]")} as value from openjson(${json(values)}) j)`,
  put(table, columns, query) {
    const [key, ...rest] = columns;
    const update = rest.map((name) => `${name} = given.${name}`);
    const values = columns.map((name) => `given.${name}`);
    return sql`merge ${sql.raw(table)} using (${query}) given (${sql.raw(`${columns}`)}) on ${sql.raw(`${table}.${key} = given.${key}`)}
      when matched then update set ${sql.raw(`${update}`)}
      when not matched then insert (${sql.raw(`${columns}`)}) values (${sql.raw(`${values}`)});`;
  },
  limit: (count) => sql`offset 0 rows fetch next ${count} rows only`,
  concat: (...parts) => sql`concat(${sql.join(parts, sql`, `)})`,
  lower: (text) => sql`translate(${text}, ${sql.raw(`'${alphabet.toUpperCase()}', '${alphabet}'`)})`,
  joined,
  joinedDistinct: (value, source) =>
    sql`(select ${joined(sql`one`)} from (select distinct ${value} as one from ${source}) each_once)`,
  pairIn: (table, columns, pairs) =>
    sql`exists (select 1 from ${pairs} pair where ${sql.join(
      columns.map((name) => sql`pair.${sql.raw(name)} = ${table}.${sql.raw(name)}`),
      sql` and `,
    )})`,
  contains: (text, part) => sql`charindex(${part}, ${text}) > 0`,
  thenJoin: sql`join`,
  // An ordinary table, because a draft is written over any connection of the pool.
  scratchTable(name, columns, key) {
    const keys = key.split(", ");
    const fields = Object.entries(columns).map(
      ([column, type]) => `[${column}] ${sqlServerType(type, keys.includes(column) ? 880 : undefined)}`,
    );
    return {
      name: sql.raw(name),
      create: sql.raw(`create table ${name} (${fields.join(", ")}, primary key (${key}))`),
    };
  },
  packed: (_, query) => ({ query, unpack: (rows) => rows }),
  tableNames: sql`select name from sys.tables`,
  // DBCC CHECKDB takes rights that a catalog's login should not have; it is the server's own upkeep.
  integrityProblems: undefined,
};
