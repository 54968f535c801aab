import { nameKeyOf } from "../algorithm-names.ts";
import { resemblesHash } from "../hash-value.ts";
import { isOtherIndicator, meaningOf } from "../labels.ts";
import { wholeHash } from "../text/lines.ts";
import { isComment } from "../text/prose.ts";
import { isWanted } from "./choose.ts";
import { countUnderstood, namedColumns } from "./columns.ts";
import type { TableRecord } from "./records.ts";

export function hasHash({ cells }: TableRecord): boolean {
  return cells.some((cell) => resemblesHash(cell) || wholeHash.test(cell));
}

export function startsComment(cells: string[]): boolean {
  return isComment(cells[0]?.trimStart() ?? "");
}

/** Picks the header from a table's first records that are not empty. */
export function findHeader(
  filled: TableRecord[],
  firstHash: TableRecord | undefined,
  wanted: readonly string[],
): TableRecord | undefined {
  const records = filled.filter(({ cells }) => !startsComment(cells));
  const above = records.filter(({ line }) => !firstHash || line < firstHash.line);
  const given = above.find(
    ({ cells }) => cells.length > 1 && cells.some((cell) => !/^\d+$/.test(cell) && isWanted(cell, wanted)),
  );
  // In a mixed table, rows such as "md5,n/a" lie above the first hash too.
  const named = given ?? above.find(({ cells }) => namesIndicators(cells)) ?? namingHeader(records, firstHash);
  if (named) return named;
  const top = above.find(({ cells }) => cells.filter((cell) => cell.trim() !== "").length > 1);
  if (!firstHash) return top;
  const candidates = above.some(({ cells }) => isMixedRow(cells)) ? [top] : [above.at(-1), top];
  const plain = candidates.find((it) => it && couldBeHeader(it.cells, firstHash.cells) && !isMixedRow(it.cells));
  return plain ?? commentedHeader(filled, firstHash);
}

/** Some feeds put their header in a comment. Several that differ, as "# MD5;NOTE" and "# SHA1;NOTE", are a legend. */
function commentedHeader(filled: TableRecord[], firstHash: TableRecord): TableRecord | undefined {
  const place = firstHash.cells.findIndex(resemblesHash);
  const naming = filled.filter((record) => {
    const { line, cells } = record;
    if (line >= firstHash.line || !startsComment(cells) || cells.length !== firstHash.cells.length) return false;
    if (hasHash(record) || cells.some((cell) => cell.trim().split(/\s+/).length > 4)) return false;
    const meaning = meaningOf((cells[place] ?? "").replace(/^.*:/, ""));
    return meaning.kind !== "unclear" || meaning.algorithm !== undefined || namedColumns(cells).hashes.length > 0;
  });
  const names = new Set(naming.map(({ cells }) => nameKeyOf(cells[place] ?? "")));
  const isLegend = names.size > 1 && [...names].every((name) => meaningOf(name).kind === "digest");
  return isLegend ? undefined : naming.at(-1);
}

function namesIndicators(cells: string[]): boolean {
  const values = cells.filter((cell) => meaningOf(cell).kind === "value").length;
  const { type, algorithm } = namedColumns(cells);
  return values > ((type ?? algorithm) === undefined ? 1 : 0) && !isMixedRow(cells);
}

function isMixedRow(cells: string[]): boolean {
  return cells.some((cell) => isOtherIndicator(cell.trim()) && meaningOf(cell).kind === "unclear");
}

/** Of the records that name a hash column, the one that explains most; among equals, the nearest above the data. */
function namingHeader(records: TableRecord[], firstHash: TableRecord | undefined): TableRecord | undefined {
  let best: TableRecord | undefined;
  let bestScore = 0;
  for (const record of records) {
    if (hasHash(record)) continue;
    const columns = namedColumns(record.cells);
    const score = columns.hashes.length > 0 ? countUnderstood(columns) : 0;
    // Below a hash, a lone "MD5" is more likely a damaged row than a header.
    const isAbove = firstHash !== undefined && record.line < firstHash.line;
    if (score === 0 || (firstHash && !isAbove && (score < 2 || bestScore > 1))) continue;
    // "File hashes" by itself is a title, unless it stands above them.
    if (record.cells.length === 1 && firstHash && !resemblesHash(firstHash.cells[0] ?? "")) continue;
    if (score > bestScore || (score === bestScore && isAbove)) {
      best = record;
      bestScore = score;
    }
  }
  return best;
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
