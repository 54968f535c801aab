import { type Algorithm, algorithmOfLength, algorithms, quoted } from "../../../domain/index.ts";
import { algorithmLabel, algorithmNamed, nameKeyOf, namesOtherHex } from "../algorithm-names.ts";
import { hexOf, otherAlgorithmProblem, whyNotAHash } from "../hash-value.ts";
import { problemAt } from "../problems.ts";
import { isProblem, type ListItem, type ListProblem, type ListRow } from "../types.ts";
import type { Columns } from "./columns.ts";

const placeholder = /^(?:-+|n\/a|na|null|none|)$/i;
const allZeros = /^0+$/;
const formulaGuard = /^'['\s]*[=+@-]/;
const badVerdicts = new Set(["bad", "knownbad", "malicious", "malware", "infected", "notable"]);
const harmlessVerdicts = new Set(["", "good", "known", "knowngood", "clean", "benign", "harmless", "safe", "trusted"]);

export function readCells(cells: string[], line: number, columns: Columns): ListItem {
  const { width, path, separator = "," } = columns;
  let count = cells.length;
  // Empty cells at the end come from a spreadsheet's trailing separators.
  while (count > width && !columns.exact && cells[count - 1]?.trim() === "") count--;
  if (count < width && (columns.exact || (columns.verdict ?? -1) >= count)) {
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
  return isProblem(joined) && !columns.exact ? readAligned(cells, line, columns) : joined;
}

function readAligned(cells: string[], line: number, columns: Columns): ListItem {
  const row: ListRow = { line };
  const problem = readDigests(cells, columns, row);
  if (problem) return problem;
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
  if (columns.verdict !== undefined) {
    const text = cells[columns.verdict] ?? "";
    const verdict = nameKeyOf(text);
    if (badVerdicts.has(verdict)) row.bad = true;
    else if (columns.forImport && !harmlessVerdicts.has(verdict)) {
      const fix = "remove the row, or change its verdict to good, known or bad";
      return problemAt(line, text, `the row's verdict is ${quoted(text)} and importing would make it known; ${fix}`);
    } else if (columns.forImport && verdict !== "") row.cleared = true;
  }
  const wrong = columns.complete?.(row, cells);
  return wrong === undefined ? row : problemAt(line, cells.join(columns.separator ?? ","), wrong);
}

function readDigests(cells: string[], columns: Columns, row: ListRow): ListProblem | undefined {
  let found = 0;
  for (const column of columns.hashes) {
    const text = cells[column.index] ?? "";
    const label = column.algorithm ? undefined : labelOf(cells, columns);
    const declared = column.algorithm ?? (label === undefined ? undefined : algorithmNamed(label));
    if (label !== undefined && !declared) return otherAlgorithmProblem(row.line, text, label);
    const hex = hexOf(text, declared);
    if (hex === undefined) {
      if (placeholder.test(text.trim())) continue;
      return problemAt(row.line, text, whyNotAHash(text, declared));
    }
    const algorithm = algorithmOfLength(hex.length) as Algorithm;
    if (row[algorithm] === undefined) found++;
    else if (row[algorithm] !== hex) {
      return problemAt(row.line, text, `the row has two different ${algorithmLabel[algorithm]} hashes`);
    }
    row[algorithm] = hex;
  }
  if (found === 0) return problemAt(row.line, cells.join(columns.separator ?? ","), "the row has no hash");
  // Beside a real digest, zeros stand for one that was not computed.
  for (const algorithm of algorithms) {
    const hex = row[algorithm];
    if (found > 1 && hex?.charCodeAt(0) === 0x30 && allZeros.test(hex)) {
      delete row[algorithm];
      found--;
    }
  }
  return undefined;
}

function labelOf(cells: string[], { algorithm, type }: Columns): string | undefined {
  const named = algorithm === undefined ? "" : (cells[algorithm]?.trim() ?? "");
  if (named !== "") return named;
  const kind = type === undefined ? "" : (cells[type]?.trim() ?? "");
  return kind !== "" && (algorithmNamed(kind) || namesOtherHex(kind)) ? kind : undefined;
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
