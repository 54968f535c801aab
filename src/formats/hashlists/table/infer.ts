import { type Algorithm, algorithmOfLength } from "../../../domain/index.ts";
import { algorithmNamed, namesOtherAlgorithm } from "../algorithm-names.ts";
import { hexOf, holdsHash, resemblesHash } from "../hash-value.ts";
import { isOtherIndicator, meaningOf } from "../labels.ts";
import { badList } from "../types.ts";
import { readCell } from "./cell.ts";
import { holdsTypes } from "./choose.ts";
import type { Columns } from "./columns.ts";
import { isBadVerdict } from "./marks.ts";

interface Candidate {
  index: number;
  values: string[];
  /** How many of the values resemble a hash. */
  hashes: number;
  /** The algorithms of the values that are whole hashes. */
  algorithms: Algorithm[];
}

const widest = 1000;

/** Finds the hash columns of a table without a header by their values. It throws if that would be a guess. */
export function inferColumns(rows: string[][], wanted: readonly string[]): Columns | undefined {
  const width = Math.min(widest, Math.max(0, ...rows.map((cells) => cells.length)));
  const all = Array.from({ length: width }, (_, index) => describe(rows, index));
  const chosen = wanted.length > 0 ? all.filter(({ index }) => wanted.includes(String(index + 1))) : holdingHashes(all);
  if (chosen.length === 0) return undefined;
  const hashes = chosen.map(({ index, algorithms }) =>
    chosen.length > 1 ? { index, algorithm: commonest(algorithms) } : { index, algorithm: undefined, mixed: true },
  );
  if (new Set(hashes.map(({ algorithm }) => algorithm)).size < hashes.length) {
    const places = chosen.map(({ index }) => index + 1).join(" and ");
    throw badList(`columns ${places} all hold hashes; give the number of the file's own as --column`);
  }
  const others = all.filter((candidate) => !chosen.includes(candidate) && candidate.values.length > 0);
  const type = others.find(({ values }) => namesAlgorithms(values) || namesKinds(values));
  const marks = others.filter(({ values }) => values.some(isBadVerdict));
  const path = others.find(
    (it) =>
      it !== type &&
      !it.values.every(isBadVerdict) &&
      it.values.some((value) => /[^\d\s.,:/-]/.test(value) && !resemblesHash(value)),
  );
  return {
    width: commonWidth(rows),
    hashes,
    type: type?.index,
    path: path?.index,
    marks: marks
      .filter((it) => it !== path || it.values.filter(isBadVerdict).length * 5 >= it.values.length)
      .map(({ index }) => ({ index, saysBad: isBadVerdict })),
    unread: wanted.length > 0 ? others.filter((it) => it.algorithms.length > 0).map(({ index }) => index) : [],
    chosenByUser: wanted.length > 0,
  };
}

function holdingHashes(all: Candidate[]): Candidate[] {
  const resembling = all.filter(({ hashes }) => hashes > 0);
  const whole = resembling.filter(({ algorithms }) => algorithms.length > 0);
  const [best] = (whole.length > 0 ? whole : resembling).toSorted((left, right) => right.hashes - left.hashes);
  // A column of names may hold a few that look like hashes; a column of hashes holds little else.
  return resembling.filter((it) => it === best || (whole.includes(it) && it.hashes >= it.values.length * 0.9));
}

/** A file may be named `md5` too, but then others beside it have extensions or folders. */
function namesAlgorithms(values: string[]): boolean {
  return values.some(namesAlgorithm) && (holdsTypes(values) || !values.some((value) => /[./\\]/.test(value)));
}

function namesAlgorithm(value: string): boolean {
  if (/^(?:filename\||x509-)/.test(value)) return true;
  // A note may be the name of a malware family, and some are named as algorithms are.
  const isOther = namesOtherAlgorithm(value) && /\d|hash|ssdeep|tlsh|jarm|hassh/i.test(value);
  return /^[\w-]{3,20}$/.test(value) && ((algorithmNamed(value) !== undefined && !value.endsWith("sum")) || isOther);
}

/** Such as `file`, `domain` and `certificate`, rather than names or notes that happen to hold such a word. */
function namesKinds(values: string[]): boolean {
  const isKind = (value: string): boolean =>
    /^(?:domain|url|ip|ipv4|hostname|certificate|thumbprint|mutex)$/i.test(value);
  return holdsTypes(values) && (values.some(isKind) || values.every((value) => meaningOf(value).kind === "digest"));
}

function describe(rows: string[][], index: number): Candidate {
  const values = rows.map((cells) => cells[index]?.trim() ?? "").filter((value) => value !== "");
  const digests = values.map((value) => hexOf(value) ?? firstDigestIn(value));
  const algorithms = digests.flatMap((hex) => algorithmOfLength(hex?.length ?? 0) ?? []);
  return {
    index,
    values,
    hashes: values.filter((value, at) => digests[at] || resemblesHash(value)).length,
    algorithms,
  };
}

function firstDigestIn(value: string): string | undefined {
  const content = holdsHash(value) && !isOtherIndicator(value) ? readCell(value) : undefined;
  return content?.damaged ? undefined : content?.digests[0];
}

function commonWidth(rows: string[][]): number {
  return commonest(rows.map((cells) => cells.length).sort((left, right) => left - right)) ?? 0;
}

function commonest<Value>(values: Value[]): Value | undefined {
  return [...Map.groupBy(values, (value) => value).values()].sort((left, right) => right.length - left.length)[0]?.[0];
}
