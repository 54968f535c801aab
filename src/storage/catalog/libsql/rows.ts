import { type SQL, sql } from "drizzle-orm/sql/sql";
import type { Columns, ColumnType } from "../database.ts";

export const typed = (type: ColumnType, value: string): string => (type === "bytes" ? `unhex(${value})` : value);

const storable = (text: string): string => text.toWellFormed().replaceAll("\0", "\\x00");

/** SQLite would store half a surrogate pair as invalid UTF-8, and cut text short at a NUL. */
export function json(value: unknown): string {
  const text = JSON.stringify(value);
  return text.includes("\\u")
    ? JSON.stringify(value, (_, item) => (typeof item === "string" ? storable(item) : item))
    : text;
}

/**
 * Rows as a JSON array for `json_each`. Taking a value out of JSON is most of the cost of a bulk insert, so a column
 * stays out of it if the row's number gives its value: a constant, a run of numbers, or a slice of one blob.
 */
export function rowsAsParameters(columns: Columns, rows: readonly (readonly unknown[])[]): SQL {
  const inJson: number[] = [];
  const fields = Object.entries(columns).map(([name, type], at) => {
    const direct = rows.length >= 64 ? fromRowNumber(type, rows, at) : undefined;
    return sql`${direct ?? sql.raw(typed(type, `value->>'$[${inJson.push(at) - 1}]'`))} as ${sql.raw(name)}`;
  });
  const rest = rows.map((row) => inJson.map((at) => row[at]));
  return sql`(select ${sql.join(fields, sql`, `)} from json_each(${json(rest)}))`;
}

function fromRowNumber(type: ColumnType, rows: readonly (readonly unknown[])[], at: number): SQL | undefined {
  const first = rows[0]?.[at] ?? null;
  if (type === "bytes" && typeof first === "string") {
    if (!rows.every((row) => (row[at] as string | undefined)?.length === first.length)) return undefined;
    const width = first.length / 2;
    return sql`substr(${Uint8Array.fromHex(rows.map((row) => row[at]).join(""))}, key * ${width} + 1, ${width})`;
  }
  if (rows.every((row) => (row[at] ?? null) === first))
    return sql`(${typeof first === "string" ? storable(first) : first})`;
  if (typeof first === "number" && rows.every((row, number) => row[at] === first + number))
    return sql`(key + ${first})`;
  return undefined;
}
