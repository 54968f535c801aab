import { quoted } from "../../../domain/index.ts";
import type { Outcome } from "../account.ts";
import { algorithmNamed } from "../algorithm-names.ts";
import { readHash } from "../hash-value.ts";
import { isProblem, type ListRow } from "../types.ts";
import type { JsonObject } from "./flatten.ts";

// An object path, an operator, and a string or a list of them; else one of the words and brackets between comparisons.
const token =
  /([a-z0-9-]+:(?:[\w.*-]|'[^']*'|\[[\d*]+\])+)\s*((?:NOT\s+)?(?:[!<>]?=|[<>]|[A-Z]+\b))\s*('(?:[^'\\]|\\.)*'|\((?:[^()']|'(?:[^'\\]|\\.)*')*\)|[\w.]+)|\bOR\b|\]/g;
const fileDigest =
  /^(?:file:|artifact:|[\w-]+:.*(?:image|binary|body_raw|contains)_refs?(?:\[[\d*]+\])?\.)hashes\.(.+)$/;
const quotedString = /'((?:[^'\\]|\\.)*)'/g;

export function isStixIndicator({ type, pattern }: JsonObject): boolean {
  return type === "indicator" && typeof pattern === "string";
}

/** The files in a STIX 2 pattern. Comparisons joined by AND describe one file, and OR starts another. */
export function readStixIndicator(indicator: JsonObject, line: number): Outcome[] {
  const { pattern, pattern_type: language = "stix", revoked, indicator_types: types, labels } = indicator;
  if (revoked === true) return ["that are revoked"];
  if (language !== "stix") return [`of type ${quoted(String(language))}`];
  const isBad = [types, labels].flat().includes("malicious-activity");
  const outcomes: Outcome[] = [];
  let row: ListRow = { line };
  let passed = "without a hash";

  function endFile(): void {
    if (row.md5 || row.sha1 || row.sha256) outcomes.push(isBad ? { ...row, bad: true } : row);
    row = { line };
  }
  for (const [, path, operator, operand = ""] of String(pattern).matchAll(token)) {
    if (!path) {
      endFile();
      continue;
    }
    const values = [...operand.matchAll(quotedString)].map(([, text = ""]) => text.replace(/\\(.)/g, "$1"));
    const algorithm = algorithmNamed(fileDigest.exec(path)?.[1] ?? "");
    if (path === "file:name" && operator === "=") row.path = values[0];
    else if (!algorithm) passed = `of type ${quoted(path)}`;
    else if (operator !== "=" && operator !== "IN") passed = "that say what a file is not";
    else {
      for (const value of values) {
        const item = readHash(value, line, algorithm);
        if (row[algorithm] || values.length > 1) endFile();
        if (isProblem(item)) outcomes.push(item);
        else Object.assign(row, item);
      }
      if (values.length > 1) endFile();
    }
  }
  endFile();
  return outcomes.length > 0 ? outcomes : [passed];
}
