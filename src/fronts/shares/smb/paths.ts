import type { SharePath } from "../vfs/types.ts";
import { limits } from "./limits.ts";
import { Refusal } from "./refusal.ts";

export function isValidName(name: string): boolean {
  const isSpecial = name === "" || name === "." || name === "..";
  const hasControl = [...name].some((character) => character < " ");
  return (
    !isSpecial && !hasControl && name.length <= limits.nameLength && name.isWellFormed() && !/[\\/:*?"<>|]/.test(name)
  );
}

/** `name::$DATA` is the file itself. Other streams do not exist here, and their colon makes the name invalid. */
export function parsePath(text: string): SharePath {
  if (text.length > limits.pathLength) throw new Refusal("nameInvalid");
  const trimmed = text.replace(/(::\$DATA|\\)$/i, "");
  const path = trimmed === "" ? [] : trimmed.split("\\");
  if (!path.every(isValidName)) throw new Refusal("nameInvalid");
  return path;
}

export const isPattern = (text: string): boolean => /[*?"<>]/.test(text);

/** MS-FSA 2.1.4.4, without regard to case. It follows all choices at once, so no pattern makes it backtrack. */
export function matchesPattern(pattern: string, name: string): boolean {
  if (pattern === "*" || pattern === "*.*") return true;
  const text = name.toUpperCase();
  const lastDot = text.lastIndexOf(".");
  // Which lengths of the name the pattern so far can match.
  let reached = new Uint8Array(text.length + 2).fill(1, 0, 1);
  for (const symbol of pattern.toUpperCase().split("")) {
    const next = new Uint8Array(reached.length);
    for (let at = 0; at <= text.length; at++) {
      const character = text[at];
      if (symbol === "*" || symbol === "<") {
        next[at] = reached[at] || (next[at - 1] && (symbol === "*" || at - 1 !== lastDot)) ? 1 : 0;
      } else if (!reached[at]) continue;
      else if (symbol === ">") next[character === undefined || character === "." ? at : at + 1] = 1;
      else if (symbol === '"' && character === undefined) next[at] = 1;
      else if (symbol === "?" || character === (symbol === '"' ? "." : symbol)) next[at + 1] = 1;
    }
    if (!next.includes(1)) return false;
    reached = next;
  }
  return reached[text.length] === 1;
}
