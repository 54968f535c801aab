import { type Algorithm, algorithmOfLength } from "../../../domain/index.ts";
import { algorithmNamed, nameKeyOf, namesOtherHex } from "../algorithm-names.ts";
import { hexOf, resemblesHash } from "../hash-value.ts";
import { type Columns, type HashColumn, isPathName, namedColumns } from "./columns.ts";

interface Candidate {
  index: number;
  name: string;
  values: string[];
  /** How many of the values resemble a hash. */
  hashes: number;
  /** The algorithms of the values that are whole hashes. */
  algorithms: Algorithm[];
}

const widest = 1000;
const algorithmInName = /md5|sha1|sha256/;

/**
 * Finds the hash columns by their values, when no name gives them away. Returns the reason if that would be a guess,
 * and undefined if there are none.
 */
export function inferColumns(rows: string[][], names?: string[]): Columns | string | undefined {
  const width = Math.min(widest, names?.length ?? Math.max(0, ...rows.map((cells) => cells.length)));
  const all = Array.from({ length: width }, (_, index) => describe(rows, index, names?.[index] ?? ""));
  const resembling = all.filter(({ name, hashes }) => hashes > 0 && !namesOtherHex(name) && !isPathName(name));
  const whole = resembling.filter(({ algorithms }) => algorithms.length > 0);
  const [best] = (whole.length > 0 ? whole : resembling).toSorted((left, right) => right.hashes - left.hashes);
  if (!best) return undefined;
  // A column of names may hold a few that look like hashes; a column of hashes holds little else.
  const chosen = resembling.filter((it) => it === best || (whole.includes(it) && it.hashes >= it.values.length * 0.9));
  const hashes = chosen.map((candidate) => hashColumnOf(candidate, chosen.length > 1));

  const subjects = new Set(chosen.map(({ name }) => nameKeyOf(name).replace(algorithmInName, "")));
  if (subjects.size > 1 || new Set(hashes.map(({ algorithm }) => algorithm)).size < hashes.length) {
    const places = chosen.map(({ index }) => index + 1).join(" and ");
    return `columns ${places} all hold hashes; name the file's own md5, sha1 or sha256 in a header`;
  }
  if (names) return { ...namedColumns(names), hashes };
  const others = all.filter((candidate) => !chosen.includes(candidate) && candidate.values.length > 0);
  const type = others.find(({ values }) => values.every(namesAlgorithm) || values.some((it) => algorithmNamed(it)));
  const path = others.find(
    (it) => it !== type && it.values.some((value) => /[^\d\s.,:/-]/.test(value) && !resemblesHash(value)),
  );
  return { width: commonWidth(rows), hashes, type: type?.index, path: path?.index };
}

function namesAlgorithm(value: string): boolean {
  return /^[\w-]{3,12}$/.test(value) && namesOtherHex(value);
}

function describe(rows: string[][], index: number, name: string): Candidate {
  const values = rows.map((cells) => cells[index]?.trim() ?? "").filter((value) => value !== "");
  const algorithms = values.flatMap((value) => algorithmOfLength(hexOf(value)?.length ?? 0) ?? []);
  return { index, name, values, hashes: values.filter(resemblesHash).length, algorithms };
}

function hashColumnOf({ index, name, algorithms }: Candidate, oneOfSeveral: boolean): HashColumn {
  const named = algorithmInName.exec(nameKeyOf(name))?.[0] as Algorithm | undefined;
  return { index, algorithm: named ?? (oneOfSeveral ? commonest(algorithms) : undefined) };
}

function commonWidth(rows: string[][]): number {
  return commonest(rows.map((cells) => cells.length).sort((left, right) => left - right)) ?? 0;
}

function commonest<Value>(values: Value[]): Value | undefined {
  return [...Map.groupBy(values, (value) => value).values()].sort((left, right) => right.length - left.length)[0]?.[0];
}
