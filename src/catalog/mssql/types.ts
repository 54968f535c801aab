import type { ColumnType } from "../database.ts";

/** Orders by code point and compares exactly, as SQLite does, whatever the database's own collation is. */
export const collation = "Latin1_General_100_BIN2_UTF8";

/** `width` is in bytes. Only a column in a key or an index needs one. */
export function sqlServerType(type: ColumnType, width?: number): string {
  if (type === "int") return "bigint";
  return type === "bytes" ? "varbinary(33)" : `varchar(${width ?? "max"}) collate ${collation}`;
}
