import {
  type Algorithm,
  type Digests,
  type Fingerprint,
  printable,
  printableJson,
  type Verdict,
} from "../../domain/index.ts";

export const exportFormats = [
  "md5sum",
  "sha1sum",
  "sha256sum",
  "hashdeep",
  "nsrl",
  "xways",
  "bloom",
  "csv",
  "ndjson",
] as const;
export type ExportFormat = (typeof exportFormats)[number];

export interface ExportRow extends Digests {
  size?: number;
  path?: string;
  verdict: Verdict;
  tags: string[];
  packages: string[];
}

export interface ExportOptions {
  /** An upper bound on the number of rows. It sizes the Bloom filter. */
  expectedRows: number;
  /** The one digest to write in `xways` (default MD5), `bloom` (default SHA-1) and `hashdeep` (default all three). */
  algorithm?: Algorithm;
  /** For `bloom`. One in a million unless given. */
  falsePositiveRate?: number;
}

export interface ExportSummary {
  written: number;
  /** Rows left out because the format needs a digest, or a size, that they do not have. */
  lackingDigest: number;
}

// hashdeep has no escapes. So a name that a line cannot hold is also given in a comment above it, which hashdeep skips.
const nameComment = "## name: ";

export function hashdeepLine({ size, md5, sha1, sha256 }: Fingerprint, path: string): string {
  const shown = printable(path);
  const comment = shown.trim() === path ? "" : `${nameComment}${printableJson(path)}\n`;
  return `${comment}${size},${md5},${sha1},${sha256},${shown}`;
}

export function exactNameIn(comment: string): string | undefined {
  if (!comment.startsWith(`${nameComment}"`)) return undefined;
  try {
    return JSON.parse(comment.slice(nameComment.length));
  } catch {
    return undefined;
  }
}
