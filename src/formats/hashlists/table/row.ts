import { quoted } from "../../../domain/index.ts";
import type { Outcome } from "../account.ts";
import { resemblesHash, rowOf } from "../hash-value.ts";
import { problemAt } from "../problems.ts";
import type { ListProblem, ListRow } from "../types.ts";
import type { Columns } from "./columns.ts";
import { readDigests } from "./digests.ts";
import { readVerdict } from "./marks.ts";

const formulaGuard = /^'['\s]*[=+@-]/;

export function isBadRow(outcome: Outcome): outcome is ListProblem {
  return typeof outcome === "object" && "message" in outcome;
}

export function readCells(cells: string[], line: number, columns: Columns): Outcome {
  const { width, path, separator = "," } = columns;
  let count = cells.length;
  // Empty cells at the end come from a spreadsheet's trailing separators.
  while (count > width && !columns.exact && cells[count - 1]?.trim() === "") count--;
  if (count < width && (columns.exact || ((columns.verdict ?? -1) >= count && cells.some(resemblesHash)))) {
    return problemAt(line, cells.join(separator), `the row has ${count} of ${width} columns, so it was cut short`);
  }
  if (count <= width || path === undefined) return readAligned(cells, line, columns);
  // Surplus cells are most likely pieces of a name.
  const pieces = count - width + 1;
  const joined = readAligned(
    cells.toSpliced(path, pieces, cells.slice(path, path + pieces).join(separator)),
    line,
    columns,
  );
  return (typeof joined === "string" || isBadRow(joined)) && !columns.exact
    ? readAligned(cells, line, columns)
    : joined;
}

function readAligned(cells: string[], line: number, columns: Columns): Outcome {
  const row: ListRow = { line };
  const several = readDigests(cells, columns, row);
  if (several !== undefined && !Array.isArray(several)) return several;
  if (columns.size !== undefined) {
    const text = cells[columns.size] ?? "";
    const size = sizeOf(text);
    if (size !== undefined) row.size = size;
    else if (columns.exact && text.trim() !== "")
      return problemAt(line, text, `${quoted(text)} is not a size in bytes`);
  }
  if (columns.path !== undefined) {
    const text = cells[columns.path] ?? "";
    const path = columns.verbatim ? text : text.trim();
    if (path !== "") row.path = !columns.verbatim && formulaGuard.test(path) ? path.slice(1) : path;
  }
  if (columns.marks) for (const { index, saysBad } of columns.marks) if (saysBad(cells[index] ?? "")) row.bad = true;
  const refusal =
    columns.verdict === undefined ? undefined : readVerdict(cells[columns.verdict] ?? "", row, columns.forImport);
  if (refusal) return refusal;
  const wrong = columns.complete?.(row, cells);
  if (wrong !== undefined) return problemAt(line, cells.join(columns.separator ?? ","), wrong);
  if (!several) return row;
  // One size cannot be that of several files.
  const { size: _, ...shared } = row;
  return several.map((hex) => ({ ...shared, ...rowOf(line, hex) }));
}

/** A number of bytes as programs and spreadsheets write it. `12 KB` and numbers that were rounded give none. */
function sizeOf(text: string): number | undefined {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  const value = text.trim().normalize("NFKC");
  if (/^\d{1,3}[.,]000$/.test(value)) return value.includes(",") ? Number(value.replace(",", "")) : undefined;
  if (/^\d{1,3}(?:[.,' ]\d{3}){1,4}$/.test(value)) return Number(value.replace(/\D/g, ""));
  if (/^\d{1,15}(?:[.,]0+)?$/.test(value)) return Number.parseInt(value, 10);
  // Spreadsheets round a number to a few digits when it has twelve or more.
  const number = /^\d+(?:\.\d+)?e\+?\d+$/i.test(value) ? Number(value) : Number.NaN;
  return Number.isInteger(number) && number < 1e11 ? number : undefined;
}
