import { namesAnyHash } from "../algorithm-names.ts";
import { resemblesHash } from "../hash-value.ts";

const comment = /^(?:#|\/\/)/;
// Rules, Markdown fences and table rulers, an empty cell, and the end-of-file mark of DOS.
const decoration = /^(?:[-=_*~|:+ \t]{3,}|```[\w-]{0,12}|""|\cZ)$/;
const toolError = /^(?:md5|sha\d+)(?:sum|deep)?: .*: |^hashdeep: /;
const total =
  /^(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|count|number of \w+)(?: [a-z]+){0,2}(?:\s*[:=]?\s*\(?\d[\d,. ]{0,15}(?: ?[a-z]+){0,3}\)?|:)?$|^\(?\d[\d,.]{0,15} (?:rows?|files?|hashes|entries|records|items|indicators)(?: [a-z]+){0,2}\)?$/i;
const headingWord = /^(?:\p{Lu}\p{Ll}{2,}|[\p{Lo}\p{M}]+|\p{L}+:|\[\p{L}+\]|sep=.?|iocs?|indicators?|values?)$/u;

export function isComment(trimmed: string): boolean {
  return comment.test(trimmed);
}

/** md5deep and hashdeep name a piece of a file so. */
export function namesPiece(path: string | undefined): boolean {
  return path?.includes(" offset ") === true && / offset \d+-\d+$/.test(path);
}

/** The line or cell with which a report sums itself up. */
export function isTotal(trimmed: string): boolean {
  return total.test(trimmed);
}

export function isBlank(trimmed: string): boolean {
  return trimmed === "" || decoration.test(trimmed);
}

/** Whether a line above the first hash reads as a title. When in doubt it does not, and is reported. */
export function isTitle(trimmed: string): boolean {
  if (trimmed.length > 1000 || /[0-9a-f]{16}|\0/i.test(trimmed) || toolError.test(trimmed)) return false;
  const words = trimmed.split(/\s+/);
  if (words.some(resemblesHash)) return false;
  if (/^[0-9a-f]+(?: [0-9a-f]+)*$/i.test(trimmed)) return false;
  if (words.length === 1) return headingWord.test(trimmed) || namesAnyHash(trimmed);
  const shapedLikeChecksumLine = /^\w+ [ *]\S|^(?=\d*[a-f])(?=[a-f]*\d)[0-9a-f]{6,}\s/i;
  return !shapedLikeChecksumLine.test(trimmed);
}
