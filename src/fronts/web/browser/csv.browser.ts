import type { Row } from "./scan.browser.ts";

const columns: (keyof Row)[] = [
  "verdict",
  "path",
  "size",
  "sha256",
  "sha1",
  "md5",
  "matchedBy",
  "tags",
  "origins",
  "error",
];

/** An apostrophe keeps a spreadsheet from running a name as a formula, as in `knowngood export --as csv`. */
function cell(value: Row[keyof Row] = ""): string {
  const text = Array.isArray(value) ? value.join("; ") : String(value);
  return `"${text.replace(/^(?=['\s]*[=+@-])/, "'").replaceAll('"', '""')}"`;
}

/** The byte-order mark makes Excel read it as UTF-8. */
export function csvOf(rows: readonly Row[]): Blob {
  const lines = rows.map((row) => `${columns.map((name) => cell(row[name])).join(",")}\r\n`);
  return new Blob([`\ufeff${columns.join(",")}\r\n`, ...lines], { type: "text/csv" });
}
