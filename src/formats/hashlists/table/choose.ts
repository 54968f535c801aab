import { quoted } from "../../../domain/index.ts";
import { type Account, notRead } from "../account.ts";
import { algorithmLabel, algorithmNamed, nameKeyOf } from "../algorithm-names.ts";
import { hexOf, holdsHash, resemblesHash } from "../hash-value.ts";
import { type Meaning, meaningOf, meaningOfType } from "../labels.ts";
import { badList, type ListHints } from "../types.ts";
import { readCell } from "./cell.ts";
import { type Columns, type HashColumn, isPathName, namedColumns } from "./columns.ts";

interface Candidate {
  index: number;
  name: string;
  meaning: Meaning;
  values: string[];
}

const amcacheId = /^0000[0-9a-f]{40}$/i;

export function wantedColumns({ column = [] }: ListHints): readonly string[] {
  return typeof column === "string" ? [column] : column;
}

/** Whether the user gave this name, however they spelt it. */
export function isWanted(name: string, wanted: readonly string[]): boolean {
  return wanted.some((it) => nameKeyOf(it) === nameKeyOf(name) && nameKeyOf(it) !== "");
}

/**
 * Decides from a table's names and first rows which columns hold the files' digests. There may be none. It throws where
 * the choice would be a guess.
 */
export function chooseColumns(names: string[], rows: string[][], wanted: readonly string[] = []): Columns {
  const columns: Columns = { ...namedColumns(names), hasHeader: true };
  const all = names.map((name, index): Candidate => {
    const values = rows.map((cells) => cells[index]?.trim() ?? "").filter((value) => value !== "");
    return { index, name, meaning: meaningIn(name, values, columns, names), values };
  });
  const given = all.filter(({ name, index }) => isWanted(name, wanted) || wanted.includes(String(index + 1)));
  const named = wanted.length > 0 ? given : ofOneFile(all, rows);
  if (!named.some(({ meaning }) => meaning.kind === "digest" && meaning.algorithm))
    columns.type = typeColumn(
      all.filter((it) => !named.includes(it)),
      columns,
    );
  const isTyped = (columns.type ?? columns.algorithm) !== undefined;
  const values = wanted.length > 0 ? [] : valueColumns(all, named, columns, rows);
  const hashes = [...named, ...values].map(({ index, meaning }): HashColumn => {
    const algorithm = "algorithm" in meaning ? meaning.algorithm : undefined;
    return {
      index,
      algorithm,
      mixed: meaning.kind !== "digest" && !algorithm && (isTyped || meaning.kind === "value"),
    };
  });
  const unread = all
    .filter(({ index, name, meaning, values }) => {
      if (hashes.some((it) => it.index === index) || isPathName(name)) return false;
      return meaning.kind === "other" || meaning.kind === "digest" || values.some((value) => hexOf(value));
    })
    .map(({ index }) => index);
  if (hashes.some(({ index }) => index === columns.path)) columns.path = undefined;
  const typesAreComplete = names.some((name) => nameKeyOf(name) === "toids");
  return { ...columns, hashes, unread, typesAreComplete, chosenByUser: wanted.length > 0 };
}

function meaningIn(name: string, values: string[], { verdict }: Columns, names: string[]): Meaning {
  const key = nameKeyOf(name);
  if (/^(?:file|driver)id$/.test(key) && values.some((value) => amcacheId.test(value)))
    return { kind: "digest", algorithm: "sha1", subject: "" };
  const has = (wanted: RegExp): boolean => names.some((other) => wanted.test(other));
  const isOfCommits =
    key === "hash" && has(/^(?:author|committer)/i) && has(/^(?:message|subject)$/i) && !names.some(isPathName);
  if (isOfCommits) return { kind: "other" };
  // Our own answers, where an unknown file has no other digest.
  if (key === "query" && (verdict !== undefined || names.includes("error.code")))
    return { kind: "digest", subject: "" };
  return meaningOf(name);
}

/** The columns whose names say that they hold digests of the row's own file. */
function ofOneFile(all: Candidate[], rows: string[][]): Candidate[] {
  const digests = all.filter(({ meaning }) => meaning.kind === "digest");
  const bySubject = Map.groupBy(digests, ({ meaning }) => (meaning.kind === "digest" ? meaning.subject : ""));
  const filled = [...bySubject.values()].filter((group) => group.some(({ values }) => values.some(holdsDigest)));
  const own = bySubject.get("");
  if (filled.length > 1 && !(own && filled.includes(own))) throw ambiguous(filled.flat());
  const chosen =
    own && (filled.includes(own) || filled.length === 0) ? own : (filled[0] ?? [...bySubject.values()][0] ?? []);
  const exact = chosen.filter(({ meaning }) => meaning.kind === "digest" && meaning.algorithm);
  return exact.length === 0 ? chosen : chosen.filter((it) => exact.includes(it) || !isFalseHash(it, exact, rows));
}

/** Beside a column that names its algorithm, a mere "hash" may be a CRC, or the id of the row. */
function isFalseHash({ index, name, values }: Candidate, exact: Candidate[], rows: string[][]): boolean {
  if (values.length > 0 && !values.some(holdsDigest)) return true;
  if (/file|query/i.test(name)) return false;
  return rows.some((cells) => {
    const hex = hexOf(cells[index] ?? "");
    const others = exact.flatMap((it) => hexOf(cells[it.index] ?? "") ?? []);
    return hex !== undefined && !others.includes(hex) && others.some((other) => other.length > hex.length);
  });
}

/** The column that says what each row is: by its name, or because it holds such words as `sha256` and `domain`. */
function typeColumn(others: Candidate[], { type, algorithm, path }: Columns): number | undefined {
  const telling = others.filter(({ index, values }) => index !== algorithm && index !== path && holdsTypes(values));
  const naming = telling.filter(({ values }) => values.some((value) => algorithmNamed(value)));
  if (type !== undefined && (naming.length === 0 || naming.some(({ index }) => index === type))) return type;
  return (naming[0] ?? telling.find(({ name }) => /type|kind|category|indicator|ioc/i.test(name)))?.index;
}

export function holdsTypes(values: string[]): boolean {
  const isType = (value: string): boolean =>
    /^[A-Za-z][\w |-]{1,30}$/.test(value) && !resemblesHash(value) && meaningOfType(value).kind !== "unclear";
  return values.filter(isType).length * 2 >= Math.max(1, values.length);
}

/** The column of a mixed table that holds the indicators themselves. */
function valueColumns(all: Candidate[], named: Candidate[], columns: Columns, rows: string[][]): Candidate[] {
  const type = columns.algorithm ?? columns.type;
  const others = all.filter((it) => !named.includes(it) && it.index !== type && it.meaning.kind !== "other");
  const typedRows = rows.filter((cells) => meaningOfType(cells[type ?? -1]?.trim() ?? "").kind === "digest");
  const values = others.filter(({ meaning, name }) => meaning.kind === "value" && !isPathName(name));
  const holding = values.filter(({ values }) => values.some((value) => holdsDigest(value) || resemblesHash(value)));
  const byType = (it: Candidate): boolean => typedRows.some((cells) => holdsDigest(cells[it.index] ?? ""));
  if (named.length > 0) return holding.filter(byType).slice(0, 1);
  if (holding.length > 1) throw ambiguous(holding);
  if (holding.length === 1) return holding;
  if (type === undefined) return values.filter(({ name }) => /^(?:indicator|ioc|observable)/i.test(name)).slice(0, 1);
  const typed = others.filter((it) => byType(it) && typedRows.some((cells) => algorithmNamed(cells[type] ?? "")));
  if (typed.length > 1) throw ambiguous(typed);
  return typed.length > 0 ? typed : values.slice(0, 1);
}

function holdsDigest(value: string): boolean {
  return (
    value.length >= 22 &&
    (holdsHash(value)
      ? !/^\w+:\/\//.test(value)
      : readCell(value, "sha256").digests.length + readCell(value).digests.length > 0)
  );
}

function ambiguous(candidates: Candidate[]): Error {
  const names = candidates.map(({ name }) => quoted(name)).join(", ");
  return badList(`${names} all hold hashes, perhaps of different files; choose with --column`);
}

/** Notes what each column was taken for. `fieldOf` names a column, or gives undefined for one not worth a word. */
export function accountForColumns(
  columns: Columns,
  fieldOf: (index: number) => string | undefined,
  account: Account,
): void {
  const note = (index: number | undefined, as: string): void => {
    const field = index === undefined ? undefined : fieldOf(index);
    if (field) account.read(field, as);
  };
  for (const { index, algorithm } of columns.hashes)
    note(index, algorithm ? algorithmLabel[algorithm] : "MD5, SHA-1 or SHA-256");
  if (columns.hashes.length > 0) {
    for (const role of ["path", "size", "verdict", "algorithm", "type"] as const) note(columns[role], role);
    for (const { index } of columns.marks ?? []) note(index, "a possible mark of malice");
  }
  for (const index of columns.unread ?? []) note(index, notRead);
}
