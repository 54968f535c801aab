import { type Attributes, type EntryKind, nameFromBytes } from "../../../../domain/index.ts";
import type { Source } from "../../bytes/source.ts";
import { corrupt } from "../../failures.ts";

export interface ListedEntry {
  path: string;
  kind: EntryKind;
  /** NSIS does not always know it. */
  size?: number;
  crc?: number;
  sha1?: string;
  /** What a symlink says, where that is not its data. */
  target?: string;
  /** The earlier member that has its bytes. */
  sameAs?: string;
  attributes?: Attributes;
  isEncrypted: boolean;
  /** It goes on in another file. */
  isSplit: boolean;
}

const kindsByLetter: Record<string, EntryKind> = { d: "folder", l: "symlink", b: "special", c: "special" };

/** The listing has a paragraph of `Key = value` lines for each entry. 7-Zip turns line breaks in names into `_`. */
export function* listedEntries(listing: Source): Generator<ListedEntry> {
  let pending: Buffer = Buffer.alloc(0);
  for (const chunk of listing.chunks()) {
    pending = Buffer.concat([pending, chunk]);
    for (let end = pending.indexOf("\n\n"); end >= 0; end = pending.indexOf("\n\n")) {
      const entry = parseEntry(nameFromBytes(pending.subarray(0, end)));
      if (entry) yield entry;
      pending = pending.subarray(end + 2);
    }
    if (pending.length > 2 ** 20) throw corrupt("a member's name is too long");
  }
}

function parseEntry(paragraph: string): ListedEntry | undefined {
  const lines = paragraph.split("\n");
  const field = (key: string): string | undefined =>
    lines.find((line) => line.startsWith(`${key} = `))?.slice(key.length + 3) || undefined;
  const number = (key: string, base: number): number | undefined =>
    field(key) ? Number.parseInt(`${field(key)}`, base) : undefined;
  const path = field("Path");
  if (path === undefined) return undefined;
  // Windows letters, then a Unix mode if there is one: "A -rw-r--r--".
  const letters = field("Mode") ?? field("Attributes") ?? "";
  const [, type = "", rights] = /(?:^| )([-a-z])([-rwxsStT]{9})/.exec(letters) ?? [];
  const target = field("Symbolic Link") ?? field("Link");
  const isFolder = /^[A-Z]*D/.test(letters) || field("Folder") === "+";
  const kind =
    field("Anti") === "+" ? "special" : target ? "symlink" : isFolder ? "folder" : (kindsByLetter[type] ?? "file");
  return {
    path,
    kind,
    size: number("Size", 10),
    crc: number("CRC", 16),
    sha1: field("SHA-1"),
    target,
    sameAs: field("Hard Link") ?? field("Copy Link"),
    attributes: rights ? { mode: modeOf(rights) } : undefined,
    isEncrypted: field("Encrypted") === "+",
    isSplit: field("Split Before") === "+" || field("Split After") === "+",
  };
}

function modeOf(rights: string): number {
  const bits = (pattern: RegExp, letters: string): string =>
    Array.from(letters, (one) => (pattern.test(one) ? 1 : 0)).join("");
  return Number.parseInt(bits(/[st]/i, `${rights[2]}${rights[5]}${rights[8]}`) + bits(/[a-z]/, rights), 2);
}
