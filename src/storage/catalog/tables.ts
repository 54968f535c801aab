import { is } from "drizzle-orm";
import { getTableConfig, SQLiteTable } from "drizzle-orm/sqlite-core";
import type { Columns } from "./database.ts";
import * as schema from "./libsql/schema.ts";

export interface TableShape {
  name: string;
  columns: Columns;
  key: string[];
  config: ReturnType<typeof getTableConfig>;
}

const typeOf = { integer: "int", text: "text", blob: "bytes" } as const;

/** Every table of the catalog, read off the one schema. */
export const tables: TableShape[] = Object.values(schema)
  .filter((table) => is(table, SQLiteTable))
  .map((table) => {
    const config = getTableConfig(table);
    const key = config.primaryKeys[0]?.columns ?? config.columns.filter(({ primary }) => primary);
    const columns = config.columns.map((column) => [column.name, typeOf[column.getSQLType() as keyof typeof typeOf]]);
    return { name: config.name, columns: Object.fromEntries(columns), key: key.map(({ name }) => name), config };
  });
