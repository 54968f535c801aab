import { type Algorithm, algorithmOfLength, algorithms, isAllZeros, quoted } from "../../../domain/index.ts";
import { totalRow, withoutHash } from "../account.ts";
import { algorithmLabel, algorithmNamed, namesOtherAlgorithm } from "../algorithm-names.ts";
import { hexOf, otherAlgorithmProblem, resemblesHash, whyNotAHash } from "../hash-value.ts";
import { isOtherIndicator, meaningOf, meaningOfType, topicOf } from "../labels.ts";
import { problemAt } from "../problems.ts";
import { isTotal } from "../text/prose.ts";
import type { ListProblem, ListRow } from "../types.ts";
import { readCell } from "./cell.ts";
import type { Columns, HashColumn } from "./columns.ts";

// Types that make even a column named `sha1` hold something else. "Certificate" may also be the type of a file.
const typeOfOtherHex = /cert|x509|thumbprint|fingerprint|section|commit|piece|chunk/i;
const certificateFile = /\.(?:cer|crt|pem|der|p7[bs]|pfx|p12)$/i;

/**
 * Puts a record's digests into the row. It gives a problem, or the reason to pass the record over, or all the digests
 * if they are those of several files.
 */
export function readDigests(
  cells: string[],
  columns: Columns,
  row: ListRow,
): ListProblem | string | string[] | undefined {
  const type = typeOf(cells, columns);
  let all: string[] | undefined;
  let found = 0;
  let passed: string | undefined;
  for (const column of columns.hashes) {
    const text = cells[column.index] ?? "";
    const declared = type === "" ? column.algorithm : declaredBy(type, column, cells, columns, row.line);
    if (typeof declared === "object") {
      if ("message" in declared) return declared;
      passed = declared.passed;
      continue;
    }
    let hex = hexOf(text, declared);
    if (hex === undefined) {
      const { digests, path, otherLabel, damaged } = readCell(text, declared);
      if (damaged && (digests.length > 0 || !holdsNoHash(text, type, column, cells, columns)))
        return problemAt(row.line, damaged.text, whyNotAHash(damaged.text, damaged.declared));
      if (otherLabel) passed ??= `of type ${quoted(otherLabel)}`;
      if (path) row.path = path;
      hex = digests.pop();
      if (hex === undefined) continue;
      if (digests.length > 0) all = (all ?? []).concat(digests);
    }
    const algorithm = algorithmOfLength(hex.length) as Algorithm;
    if (row[algorithm] === undefined) {
      row[algorithm] = hex;
      found++;
    } else if (all) all.push(hex);
    else if (row[algorithm] !== hex)
      return problemAt(
        row.line,
        text,
        `the row has two different ${algorithmLabel[algorithm]} hashes; choose a --column`,
      );
  }
  if (found === 0) return passed ?? whyNoHash(cells, columns, row.line);
  if (all) return gather(all, row);
  if (found > 1) dropZeros(row, found);
  return undefined;
}

function typeOf(cells: string[], { algorithm, type }: Columns): string {
  const named = algorithm === undefined ? "" : (cells[algorithm]?.trim() ?? "");
  return named !== "" || type === undefined ? named : (cells[type]?.trim() ?? "");
}

/** The algorithm that a cell must have in a row of this type, unless the type says that it is no file's digest. */
function declaredBy(
  type: string,
  column: HashColumn,
  cells: string[],
  columns: Columns,
  line: number,
): Algorithm | undefined | ListProblem | { passed: string } {
  const meaning = meaningOfType(type);
  if (meaning.kind === "digest") return column.algorithm ?? meaning.algorithm;
  const text = cells[column.index] ?? "";
  const isAlgorithm = columns.algorithm !== undefined && cells[columns.algorithm]?.trim() === type;
  // In a list of files, this one would go without an answer.
  if (isAlgorithm && !column.algorithm && columns.listsFiles) return otherAlgorithmProblem(line, text, type);
  const passed = { passed: `of type ${quoted(type)}` };
  if (!column.mixed && (column.algorithm || !isAlgorithm)) {
    const isFile = certificateFile.test(cells[columns.path ?? -1]?.trim() ?? "");
    const isOther = namesOtherAlgorithm(type) || (typeOfOtherHex.test(type) && !isFile);
    // Under "hash", a type such as "Email" or "Agent" may well be what the file is.
    const deniesAnyHash =
      !column.algorithm && !isFile && meaning.kind === "other" && (topicOf(type) === "other" || !resemblesHash(text));
    return (isOther && !(isAlgorithm && column.algorithm)) || deniesAnyHash ? passed : column.algorithm;
  }
  if (meaning.kind === "other" || columns.typesAreComplete || !readCell(text).digests.length) return passed;
  if (columns.chosenByUser) return undefined;
  const fix = "if the column holds files' hashes whatever their type, give it as --column";
  return problemAt(line, text, `the type ${quoted(type)} does not say that this is a file's hash; ${fix}`);
}

/** Whether a cell that is no digest is something else by right, rather than a damaged one. */
function holdsNoHash(text: string, type: string, column: HashColumn, cells: string[], columns: Columns): boolean {
  if (columns.exact || resemblesHash(text)) return false;
  if (isTotalRow(cells)) return true;
  if (!column.mixed || (type !== "" && meaningOf(type).kind !== "value") || algorithmNamed(type)) return false;
  return (
    isOtherIndicator(text.trim()) || (columns.hasHeader === true && !/[0-9a-f]{16}|^\s*[0-9a-f]{6,}\b/i.test(text))
  );
}

function isTotalRow(cells: string[]): boolean {
  return cells.some((cell) => isTotal(cell.trim())) && !cells.some(resemblesHash);
}

function whyNoHash(cells: string[], columns: Columns, line: number): ListProblem | string {
  if (isTotalRow(cells) && !columns.exact) return totalRow;
  const text = cells.join(columns.separator ?? ",");
  if (columns.hashes.length > 0 && columns.hashes.every(({ index }) => index >= cells.length))
    return problemAt(line, text, "the row has no hash, and ends before that column");
  const isAstray = cells.some((cell, index) => hexOf(cell) && !columns.unread?.includes(index));
  if (isAstray) return problemAt(line, text, "the row has no hash in its hash column, but one in another");
  return columns.exact ? problemAt(line, text, "the row has no hash") : withoutHash;
}

/** One digest of each algorithm is one file. Where there are more, nothing says which belong together. */
function gather(more: string[], row: ListRow): string[] | undefined {
  const all = [...new Set([...more, ...algorithms.flatMap((name) => row[name] ?? [])])];
  const real = all.some((hex) => !isAllZeros(hex)) ? all.filter((hex) => !isAllZeros(hex)) : all;
  for (const name of algorithms) delete row[name];
  if (new Set(real.map((hex) => hex.length)).size < real.length) return real;
  for (const hex of real) row[algorithmOfLength(hex.length) as Algorithm] = hex;
  return undefined;
}

/** Beside a real digest, zeros stand for one that was not computed. */
function dropZeros(row: ListRow, found: number): void {
  let left = found;
  for (const algorithm of algorithms) {
    const hex = row[algorithm];
    if (left > 1 && hex !== undefined && isAllZeros(hex)) {
      delete row[algorithm];
      left--;
    }
  }
}
