import { problemAt } from "../problems.ts";
import type { Columns } from "../table/columns.ts";
import { readCells } from "../table/row.ts";
import { isProblem, type ListItem } from "../types.ts";
import type { ProductTable } from "./products.ts";

/** The columns of RDSv3's FILE that are read. */
export const fileColumns = ["sha256", "sha1", "md5", "file_name", "file_size", "package_id"] as const;

const columns: Columns = {
  width: fileColumns.length,
  hashes: [
    { index: 0, algorithm: "sha256" },
    { index: 1, algorithm: "sha1" },
    { index: 2, algorithm: "md5" },
  ],
  path: 3,
  size: 4,
  exact: true,
  verbatim: true,
};

/** Reads a row of FILE, from a database or a delta. */
export function readFileRow(row: Record<string, unknown>, line: number, products: ProductTable): ListItem {
  const cells = fileColumns.map((column) => textOf(row[column]));
  const item = readCells(cells, line, columns);
  if (typeof item === "string" || Array.isArray(item))
    return problemAt(line, cells.join(), "expected one digest in each column");
  const code = cells[5];
  if (code && !isProblem(item)) item.product = products.get(code);
  return item;
}

function textOf(value: unknown): string {
  if (typeof value === "string") return value;
  return value instanceof Uint8Array ? Buffer.from(value).toString() : String(value ?? "");
}
