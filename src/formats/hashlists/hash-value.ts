import { type Algorithm, algorithmOfLength, hexLength, quoted, whyNotADigest } from "../../domain/index.ts";
import { algorithmLabel, algorithmNamed } from "./algorithm-names.ts";
import { problemAt } from "./problems.ts";
import type { ListItem, ListProblem, ListRow } from "./types.ts";

const onlyLowerHex = /^[0-9a-f]+$/;
const onlyHex = /^[0-9a-f]+$/i;
const amcacheId = /^0000[0-9a-f]{40}$/i;
const ellipsis = /^[0-9a-f]+ ?(?:\.{2,3}|…)[0-9a-f]*(?:\s|$)/i;
const exponentNumber = /^\d(?:[.,]\d+e[+-]?|e[+-])\d+$/i;
// A spreadsheet keeps 15 digits of a number and fills the rest with zeros.
const roundedNumber = /^[1-9]\d{11}(?!000)\d{3}0{17,}$/;
const wrapped = /^(?:=?"([^"]*)"|'([^']*)'?|`([^`]*)`)$/;
const base64 = /^([\w+/-]{22}|[\w+/-]{27}|[\w+/-]{43})(={0,2})$/;
const mostlyHex = /^[0-9a-f]*.?[0-9a-f]*$/i;
const longHexRun = /[0-9a-f]{32}/i;

/** Takes off white space, and the quotes with which people keep a spreadsheet from making a number of it. */
export function unwrapped(text: string): string {
  const trimmed = text.trim();
  const match = wrapped.exec(trimmed);
  return match ? (match[1] ?? match[2] ?? match[3] ?? "").trim() : trimmed;
}

/** The digest in lower case, if the text is a whole one, of the declared algorithm if there is one. */
export function hexOf(text: string, declared?: Algorithm): string | undefined {
  let hex = text;
  if (!onlyLowerHex.test(hex)) {
    hex = text.toLowerCase();
    if (!onlyLowerHex.test(hex)) {
      hex = unwrapped(hex);
      if (!onlyLowerHex.test(hex)) return undefined;
    }
  }
  if (hex.length === 44 && amcacheId.test(hex)) hex = hex.slice(4);
  if (declared ? hex.length !== hexLength[declared] : !algorithmOfLength(hex.length)) return undefined;
  return hex.charCodeAt(hex.length - 1) === 0x30 && roundedNumber.test(hex) ? undefined : hex;
}

/** As `hexOf`, but also from base64 and base64url. Without padding, only a declared algorithm tells that from a word. */
export function digestOf(text: string, declared?: Algorithm): string | undefined {
  const hex = hexOf(text, declared);
  if (hex !== undefined) return hex;
  const [, digits, padding] = base64.exec(unwrapped(text)) ?? [];
  if (!digits || !(padding || (declared && /[A-Z]/.test(digits) && /[a-z]/.test(digits)))) return undefined;
  const bytes = Buffer.from(digits, "base64");
  const isExact = bytes.toString("base64url") === digits.replaceAll("+", "-").replaceAll("/", "_");
  // Hex that was cut to such a length is not base64.
  if (!isExact || mostlyHex.test(digits)) return undefined;
  return hexOf(bytes.toString("hex"), declared);
}

/** A row of one valid digest. Each literal has a fixed shape, which a computed key would not. */
export function rowOf(line: number, hex: string): ListRow {
  return hex.length === 32 ? { line, md5: hex } : hex.length === 40 ? { line, sha1: hex } : { line, sha256: hex };
}

/** Reads one hash. `label` is what the list calls its algorithm, if it says. */
export function readHash(text: string, line: number, label?: string, path?: string): ListItem {
  const declared = label === undefined ? undefined : algorithmNamed(label);
  if (label !== undefined && !declared) return otherAlgorithmProblem(line, text, label);
  const hex = digestOf(text, declared);
  if (hex === undefined) return problemAt(line, text, whyNotAHash(text, declared));
  const row = rowOf(line, hex);
  if (path) row.path = path;
  return row;
}

export function otherAlgorithmProblem(line: number, text: string, label: string): ListProblem {
  return problemAt(line, text, `the list calls this ${quoted(label)}; only MD5, SHA-1 and SHA-256 can be used`);
}

export function whyNotAHash(text: string, declared?: Algorithm): string {
  const value = unwrapped(text);
  if (ellipsis.test(value)) {
    return `${quoted(value)} was cut short by a console; save the list again with Export-Csv or in a wider window`;
  }
  if (exponentNumber.test(value) || roundedNumber.test(value)) {
    const fix = "go back to the original list and open the column as text";
    return `${quoted(value)} was turned into a number by a spreadsheet; ${fix}`;
  }
  if (!onlyHex.test(value)) return whyNotADigest(value);
  const cutShort = value.length < hexLength[declared ?? "sha256"] ? ", so it may have been cut short" : "";
  if (!declared) return `${whyNotADigest(value)}${value.length >= 16 ? cutShort : ""}`;
  const expected = `${algorithmLabel[declared]}, which has ${hexLength[declared]}`;
  return `${quoted(value)} has ${value.length} hex digits but is listed as ${expected}${cutShort}`;
}

/** Whether the whole value is a hash, or what is left of a damaged one. */
export function resemblesHash(text: string): boolean {
  const value = unwrapped(text);
  if (/^[0-9a-f]{16,}$/i.test(value) || exponentNumber.test(value)) return true;
  if (/^[0-9a-f]{6,}(?:\.{2,3}|…)[0-9a-f]*$/i.test(value)) return true;
  return /^[0-9a-z]{30,66}$/i.test(value) && (/\d/.test(value) || algorithmOfLength(value.length) !== undefined);
}

export function holdsHash(text: string): boolean {
  return longHexRun.test(text);
}
