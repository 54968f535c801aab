import { type KnownGoodError, printable } from "../../domain/index.ts";
import { badList, isProblem, type ListItem, type ListProblem } from "./types.ts";

const longestText = 140;

export function problemAt(line: number, text: string, message: string): ListProblem {
  const shown = text.trim();
  return { line, text: printable(shown.length > longestText ? `${shown.slice(0, longestText)}…` : shown), message };
}

export function noHashFound(): KnownGoodError {
  return badList(
    "no MD5, SHA-1 or SHA-256 hash was found; expected a hash on each line, or a table with a hash column",
  );
}

/** Says where the batch's problems are, in front of any place that they already name. */
export function placeProblems(batch: ListItem[], member: string): ListItem[] {
  for (const item of batch) {
    if (isProblem(item)) item.member = item.member ? `${printable(member)}/${item.member}` : printable(member);
  }
  return batch;
}
