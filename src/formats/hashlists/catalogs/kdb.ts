import type { Database } from "bun:sqlite";
import { algorithms, hexLength } from "../../../domain/index.ts";
import { algorithmLabel } from "../algorithm-names.ts";
import { columnsOf, damaged, selectBatches } from "../containers/sqlite.ts";
import { problemAt } from "../problems.ts";
import type { ListItem, ListRow, Reading } from "../types.ts";

/** The hash database of Autopsy and the Sleuth Kit, or undefined if this is another. A row is a hash under one name. */
export function readKdb(database: Database): Reading | undefined {
  try {
    const columns = columnsOf(database, "hashes");
    if (!["id", "md5", "sha1", "sha2_256"].every((column) => columns.includes(column))) return undefined;
    const hasNames = columnsOf(database, "file_names").includes("hash_id");
    const query = `SELECT h.md5 AS md5, h.sha1 AS sha1, h.sha2_256 AS sha256${
      hasNames ? ", n.name AS path FROM hashes h LEFT JOIN file_names n ON n.hash_id = h.id" : " FROM hashes h"
    }`;
    return { format: "kdb", delta: false, batches: selectBatches(database, query, readRow) };
  } catch (error) {
    throw damaged(error);
  }
}

function readRow(stored: Record<string, unknown>, line: number): ListItem {
  const row: ListRow = { line };
  for (const algorithm of algorithms) {
    const value = stored[algorithm] ?? "";
    const hex = value instanceof Uint8Array ? Buffer.from(value).toString("hex") : String(value).toLowerCase();
    if (hex === "") continue;
    if (hex.length !== hexLength[algorithm] || /[^0-9a-f]/.test(hex))
      return problemAt(line, hex, `this is not a whole ${algorithmLabel[algorithm]}`);
    row[algorithm] = hex;
  }
  if (!algorithms.some((algorithm) => row[algorithm])) return problemAt(line, "", "the row has no hash");
  if (typeof stored.path === "string" && stored.path !== "") row.path = stored.path;
  return row;
}
