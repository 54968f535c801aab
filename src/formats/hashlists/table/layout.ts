import { nameKeyOf } from "../algorithm-names.ts";
import { holdsHash, resemblesHash } from "../hash-value.ts";
import { problemAt } from "../problems.ts";
import { isBlank, isComment, isTitle } from "../text/prose.ts";
import { badList, isProblem, type ListItem } from "../types.ts";
import { type Columns, countUnderstood, namedColumns } from "./columns.ts";
import { inferColumns } from "./infer.ts";
import type { TableRecord } from "./records.ts";
import { readCells } from "./row.ts";

export interface Layout {
  columns: Columns;
  header?: TableRecord;
  /** The line of the first record that holds a hash. */
  firstHashLine: number;
}

/** How many records `findLayout` should be shown. */
export const layoutSample = 200;

/** Finds the header and the hash columns among a table's first records; undefined if it has no hashes. */
export function findLayout(sample: TableRecord[]): Layout | undefined {
  const filled = sample.filter(({ cells }) => !isEmptyRecord(cells));
  const records = filled.filter(({ cells }) => !startsComment(cells));
  const withHash = (record: TableRecord): boolean => record.cells.some(resemblesHash);
  const firstHash = records.find(withHash) ?? filled.find(withHash);
  const firstHashLine = firstHash?.line ?? 0;
  const rowsBelow = (line: number): string[][] => records.filter((it) => it.line > line).map(({ cells }) => cells);

  // Some feeds put their header in a comment.
  const commented = filled.filter((it) => it.line < firstHashLine && it.cells.length === firstHash?.cells.length);
  const header = namingHeader(records, firstHashLine) ?? namingHeader(commented, firstHashLine);
  if (header) {
    return { columns: withoutFalseHashes(namedColumns(header.cells), rowsBelow(header.line)), header, firstHashLine };
  }
  if (!firstHash) return undefined;
  const above = records.findLast((it) => it.line < firstHashLine);
  const otherHeader = above && couldBeHeader(above.cells, firstHash.cells) ? above : undefined;
  const columns = inferColumns(rowsBelow(firstHashLine - 1), otherHeader?.cells);
  if (typeof columns === "string") throw badList(columns);
  return columns && { columns, header: otherHeader, firstHashLine };
}

/** Of the records that name a hash column, the one that explains most; among equals, the nearest above the data. */
function namingHeader(records: TableRecord[], firstHashLine: number): TableRecord | undefined {
  let best: TableRecord | undefined;
  let bestScore = 0;
  for (const record of records) {
    if (record.cells.some(resemblesHash)) continue;
    const columns = namedColumns(record.cells);
    const score = columns.hashes.length > 0 ? countUnderstood(columns) : 0;
    // Below a hash, a lone "MD5" is more likely a damaged row than a header.
    const isAbove = record.line < firstHashLine;
    if (score === 0 || (firstHashLine > 0 && !isAbove && (score < 2 || bestScore > 1))) continue;
    if (score > bestScore || (score === bestScore && isAbove)) {
      best = record;
      bestScore = score;
    }
  }
  return best;
}

/** Beside a column that names its algorithm, a "Checksum" column without hashes is a CRC or the like. */
function withoutFalseHashes(columns: Columns, rows: string[][]): Columns {
  if (!columns.hashes.some(({ algorithm }) => algorithm)) return columns;
  const isFalse = (index: number): boolean =>
    rows.some((cells) => cells[index]?.trim()) && !rows.some((cells) => holdsHash(cells[index] ?? ""));
  return { ...columns, hashes: columns.hashes.filter(({ index, algorithm }) => algorithm || !isFalse(index)) };
}

function couldBeHeader(cells: string[], firstRow: string[]): boolean {
  const looksLikeData = /^\s*(?:[0-9a-f]*\d[0-9a-f]*\s*$|\S+\.\w{1,4}\s*$|.*[/\\].*[/\\])/i;
  const isLabelled = firstRow.every((value, index) => !resemblesHash(value) || cells[index]?.trim());
  const filled = (row: string[]): number => row.filter((cell) => cell.trim() !== "").length;
  return (
    isLabelled &&
    filled(cells) >= Math.min(2, filled(firstRow)) &&
    !cells.some((cell) => cell.length > 200 || looksLikeData.test(cell))
  );
}

function isEmptyRecord(cells: string[]): boolean {
  return cells.every((cell) => isBlank(cell.trim()));
}

function startsComment(cells: string[]): boolean {
  return isComment(cells[0]?.trimStart() ?? "");
}

/** The row or the problem that a record is; undefined for headers, titles, comments and empty rows. */
export function readRecord(cells: string[], line: number, layout: Layout): ListItem | undefined {
  const { columns, header } = layout;
  if (header && line <= header.line) {
    const hash = line < header.line && !startsComment(cells) ? cells.find(resemblesHash) : undefined;
    return hash === undefined ? undefined : problemAt(line, hash, `the row is above the header on line ${header.line}`);
  }
  const item = readCells(cells, line, columns);
  if (startsComment(cells)) return readCommented(item, cells, columns);
  if (!isProblem(item)) return item;
  if (isEmptyRecord(cells) || (header && repeatsHeader(cells, header.cells))) return undefined;
  const texts = cells.map((cell) => cell.trim()).filter((cell) => cell !== "");
  const isTitleRow = !header && line < layout.firstHashLine && texts.length === 1 && isTitle(texts[0] as string);
  return isTitleRow ? undefined : item;
}

/** Where names come first, `#draft#` and `//server/share` are names and not comments. */
function readCommented(item: ListItem, cells: string[], columns: Columns): ListItem | undefined {
  const first = cells[0]?.trimStart() ?? "";
  const isHashFirst = columns.hashes.some(({ index }) => index === 0);
  if (isHashFirst || !columns.hashes.some(({ index }) => resemblesHash(cells[index] ?? ""))) return undefined;
  if (columns.path === 0 && !/^(?:#+|\/\/)\s/.test(first)) return item;
  return problemAt(item.line, first, "this is either a row or a comment; delete it, or take away its comment mark");
}

function repeatsHeader(cells: string[], names: string[]): boolean {
  return names.every((name, index) => nameKeyOf(name) === nameKeyOf(cells[index] ?? ""));
}
