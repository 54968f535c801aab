import type { ColumnType } from "../database.ts";

/** Orders by code point and compares exactly, as SQLite does, whatever the database's own collation is. */
export const collation = "Latin1_General_100_BIN2_UTF8";

/** As the columns are. As nvarchar it would compare in UTF-16 order, which is not that of the indexes. */
export const asStoredText = (value: string): string => `cast(${value} collate ${collation} as varchar(max))`;

/** `width` is in bytes. Only a column in a key or an index needs one. */
export function sqlServerType(type: ColumnType, width?: number): string {
  if (type === "int") return "bigint";
  return type === "bytes" ? "varbinary(33)" : `varchar(${width ?? "max"}) collate ${collation}`;
}
