import { quoted } from "../../../domain/index.ts";
import type { Outcome } from "../account.ts";
import { nameKeyOf } from "../algorithm-names.ts";
import type { Context } from "../containers/source.ts";
import { hexOf, resemblesHash } from "../hash-value.ts";
import { Headings, isHeading } from "../headings.ts";
import { topicOf } from "../labels.ts";
import { problemAt } from "../problems.ts";
import { aroundFirstHash } from "../text/lines.ts";
import { isBlank, isTitle } from "../text/prose.ts";
import { badList } from "../types.ts";
import { accountForColumns, chooseColumns, isWanted, wantedColumns } from "./choose.ts";
import type { Columns } from "./columns.ts";
import { findHeader, hasHash, startsComment } from "./header.ts";
import { inferColumns } from "./infer.ts";
import type { TableRecord } from "./records.ts";
import { isBadRow, readCells } from "./row.ts";

export interface Layout {
  columns: Columns;
  header?: TableRecord;
  /** The line of the first record that holds a hash. */
  firstHashLine: number;
  /** Where no column has a name, these say what the rows are. */
  headings?: Headings;
}

/** Finds the header and the hash columns among a table's first records; undefined if it has no hashes. */
export function findLayout(sample: TableRecord[], context: Context): Layout | undefined {
  const wanted = wantedColumns(context);
  const filled = aroundFirstHash(
    sample.filter(({ cells }) => !isEmptyRecord(cells)),
    hasHash,
    1000,
  );
  const records = filled.filter(({ cells }) => !startsComment(cells));
  const firstHash = records.find(hasHash) ?? filled.find(hasHash);
  const firstHashLine = firstHash?.line ?? 0;
  const header = findHeader(filled, firstHash, wanted);
  const firstRowLine = header
    ? header.line + 1
    : Math.min(firstHashLine, records.find((it) => it.cells.length === firstHash?.cells.length)?.line ?? 0);
  const rows = records.filter(({ line }) => line >= firstRowLine).map(({ cells }) => cells);
  const names = header?.cells.map((name) =>
    name.replace(/^\s*(?:#+|\/\/)\s*(?:(?:columns|fields|format):)?/i, "").trim(),
  );
  const columns = names ? chooseColumns(names, rows, wanted) : inferColumns(rows, wanted);

  const lacking = wanted.find(
    (it) => !columns?.hashes.some(({ index }) => String(index + 1) === it || isWanted(names?.[index] ?? "", [it])),
  );
  if (lacking !== undefined) {
    const present = names ? `the columns are ${names.map(quoted).join(", ")}` : "without a header, give its number";
    throw badList(`there is no column ${quoted(lacking)}; ${present}`);
  }
  if (!columns) return undefined;
  const holdsHex = (index: number): boolean => rows.some((cells) => hexOf(cells[index] ?? ""));
  const fieldOf = (index: number): string => `column ${names ? quoted(names[index] ?? "") : index + 1}`;
  if (columns.hashes.length === 0) {
    const candidates = (names ?? []).flatMap((_, index) => (holdsHex(index) ? [fieldOf(index)] : []));
    if (candidates.length === 0) return undefined;
    throw badList(
      `no column says that it holds files' hashes; if ${candidates.join(" or ")} does, give it as --column`,
    );
  }
  const titles = filled.filter(({ line }) => line < (header?.line ?? 0));
  if (names && wanted.length === 0) {
    refuseOtherTopic(titles, names, columns);
    refusePieces(rows, names, columns);
  }
  // Of the columns that are not read, only those of hashes are worth a word.
  accountForColumns({ ...columns, unread: columns.unread?.filter(holdsHex) }, fieldOf, context.account);
  const isUnlabelled = !header && columns.type === undefined && wanted.length === 0 && context.format === undefined;
  return { columns, header, firstHashLine, headings: isUnlabelled ? new Headings() : undefined };
}

/** A column named `SHA1` says which algorithm, but the title or the other columns may say of what. */
function refuseOtherTopic(titles: TableRecord[], names: string[], { hashes, size, type }: Columns): void {
  const keys = names.map(nameKeyOf);
  if (size !== undefined || keys.some((key) => /file|path|image/.test(key))) return;
  if (type !== undefined && hashes.some(({ mixed }) => mixed)) return;
  const isOfCertificates = keys.includes("issuer") && keys.some((key) => /^(?:subject|notafter|validto)/.test(key));
  const title = titles
    .map(({ cells }) => cells.join(" ").replace(/^[#/\s]+|[#\s]+$/g, ""))
    .find((it) => topicOf(it) === "other");
  if (!isOfCertificates && title === undefined) return;
  const cause = title === undefined ? "the columns describe certificates" : `the title is ${quoted(title)}`;
  const columns = hashes.map(({ index }) => quoted(names[index] ?? "")).join(" or ");
  throw badList(`${cause}, so the hashes are not those of files; if they are, give ${columns} as --column`);
}

/** Rows that give one path several offsets, or that number pieces or sections, are of parts of a file. */
function refusePieces(rows: string[][], names: string[], { hashes, path }: Columns): void {
  const paths = rows.flatMap((cells) => cells[path ?? -1] || []);
  const repeatsPaths = new Set(paths).size < paths.length;
  const telling = names.find((name) => {
    const key = nameKeyOf(name);
    return (
      /^(?:piece|chunk|sector)(?:no|number|index|id|offset)?$|^sectionname$/.test(key) ||
      (repeatsPaths && /^(?:(?:file|start|byte|block)?offset|block|segment)$/.test(key))
    );
  });
  if (telling === undefined) return;
  const columns = hashes.map(({ index }) => quoted(names[index] ?? "")).join(" or ");
  throw badList(
    `the column ${quoted(telling)} says that the hashes are of pieces; if they are of whole files, give ${columns} as --column`,
  );
}

function isEmptyRecord(cells: string[]): boolean {
  return cells.every((cell) => isBlank(cell.trim()));
}

/** What a record comes to; undefined for headers, titles, comments and empty rows. */
export function readRecord(cells: string[], line: number, layout: Layout): Outcome | undefined {
  const { columns, header, headings } = layout;
  if (header && line <= header.line) {
    const hash = line < header.line && !startsComment(cells) ? cells.find(resemblesHash) : undefined;
    return hash === undefined ? undefined : problemAt(line, hash, `the row is above the header on line ${header.line}`);
  }
  const outcome = readCells(cells, line, columns);
  if (startsComment(cells)) {
    headings?.see(cells.join(" "));
    return readCommented(outcome, cells, line, columns);
  }
  if (typeof outcome !== "string" && !isBadRow(outcome))
    return headings?.objection(cells[columns.hashes[0]?.index ?? 0] ?? "", line) ?? outcome;
  if (isEmptyRecord(cells) || (header && repeatsHeader(cells, header.cells))) return undefined;
  const texts = cells.map((cell) => cell.trim()).filter((cell) => cell !== "");
  const [title = ""] = texts;
  const isTitleRow =
    !header && texts.length === 1 && isTitle(title) && (line < layout.firstHashLine || isHeading(title));
  if (!isTitleRow) return outcome;
  headings?.see(title);
  return undefined;
}

/** Where names come first, `#draft#` and `//server/share` are names and not comments. */
function readCommented(outcome: Outcome, cells: string[], line: number, columns: Columns): Outcome | undefined {
  const first = cells[0]?.trimStart() ?? "";
  const isHashFirst = columns.hashes.some(({ index }) => index === 0);
  if (isHashFirst || !columns.hashes.some(({ index }) => resemblesHash(cells[index] ?? ""))) return undefined;
  if (columns.path === 0 && !/^(?:#+|\/\/)\s/.test(first)) return outcome;
  return problemAt(line, first, "this is either a row or a comment; delete it, or take away its comment mark");
}

function repeatsHeader(cells: string[], names: string[]): boolean {
  return names.every((name, index) => nameKeyOf(name) === nameKeyOf(cells[index] ?? ""));
}
