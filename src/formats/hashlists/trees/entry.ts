import { type Algorithm, algorithms, type EntryKind, isAllZeros, nameFromBytes } from "../../../domain/index.ts";
import { type Outcome, withoutHash } from "../account.ts";
import { digestOf, whyNotAHash } from "../hash-value.ts";
import { problemAt } from "../problems.ts";
import type { ListOptions, ListRow } from "../types.ts";

// Shared by the formats that describe a whole tree, with its folders and links.

export type WrittenDigests = Partial<Record<Algorithm, string>>;

/** Completes an entry with its digests as the list spells them. Only a regular file has any. */
export function readEntry(entry: ListRow, written: WrittenDigests, { keepUnhashed }: ListOptions): Outcome {
  const isFile = entry.kind === undefined || entry.kind === "file";
  const row = Object.fromEntries(Object.entries(entry).filter(([, value]) => value !== undefined)) as typeof entry;
  for (const algorithm of isFile ? algorithms : []) {
    const text = written[algorithm]?.trim();
    if (!text || isAllZeros(text)) continue;
    row[algorithm] = digestOf(text, algorithm);
    if (!row[algorithm]) return problemAt(row.line, text, whyNotAHash(text, algorithm));
  }
  if (keepUnhashed || row.sha256 || row.sha1 || row.md5) return row;
  return isFile ? withoutHash : "for folders, links or devices";
}

export function wholeNumber(text: string | undefined, radix: 8 | 10 = 10): number | undefined {
  return text !== undefined && /^\d{1,15}$/.test(text) ? Number.parseInt(text, radix) : undefined;
}

export function permissionsOf(mode: number | undefined): number | undefined {
  return mode === undefined || Number.isNaN(mode) ? undefined : mode & 0o7777;
}

/** Tools write 0 or -1 for a time that they do not have. */
export function timeOfSeconds(text: string | undefined): number | undefined {
  return Number(text) > 0 ? Math.round(Number(text) * 1000) : undefined;
}

/** The letters of `ls` and of the Sleuth Kit. */
export function kindOfLetter(letter: string | undefined): EntryKind | undefined {
  if (!letter || !/^[rdlcbpshwvV]$/.test(letter)) return undefined;
  return letter === "r" ? "file" : letter === "d" ? "folder" : letter === "l" ? "symlink" : "special";
}

/** Undoes escapes that stand for single bytes. `byteOf` gives the byte of one match. */
export function withBytesUnescaped(text: string, escapes: RegExp, byteOf: (escaped: string) => number): string {
  if (text.search(escapes) < 0) return text;
  const bytes = Buffer.from(text)
    .toString("latin1")
    .replace(escapes, (escaped) => String.fromCharCode(byteOf(escaped)));
  return nameFromBytes(Buffer.from(bytes, "latin1"));
}
