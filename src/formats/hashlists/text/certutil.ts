import type { Context } from "../containers/source.ts";
import { readHash } from "../hash-value.ts";
import { problemAt } from "../problems.ts";
import type { LineParser, ListItem } from "../types.ts";
import { ChecksumParser } from "./checksums.ts";

// Windows translates the heading, but leaves the algorithm's name and the final colon.
const heading = /^(?:\P{ASCII}|[A-Za-z .-]){0,30}?\b(MD[245]|SHA-?\d{1,3})\b(.*):$/u;
const wordsBeforeName = /^[ -]?(?:hash (?:of file|of|von|der Datei|van|de|di) |(?:du fichier|de|di) )(.+)$/i;
const closing = /^CertUtil ?:/i;
const prompt = /^(?:PS )?[A-Z]:\\[^>]*> ?certutil\b/i;

export function isCertutilOutput(lines: string[]): boolean {
  return lines.some((text) => closing.test(text) || /^(?:MD\d|SHA\d+) hash of .*:$/.test(text));
}

/** The output of `certutil -hashfile`, for any number of files. */
export function certutilParser(context: Context): LineParser {
  const otherLines = new ChecksumParser("certutil", context);
  let awaited: { label: string; path?: string; line: number; text: string } | undefined;

  function giveUpWaiting(out: ListItem[]): void {
    if (awaited) out.push(problemAt(awaited.line, awaited.text, "no hash follows this heading"));
    awaited = undefined;
  }

  function read(raw: string, line: number, out: ListItem[]): void {
    const text = raw.trim().replaceAll("\u00a0", " ");
    if (text === "" || prompt.test(text)) return;
    const [, label, rest = ""] = (!closing.test(text) && heading.exec(text)) || [];
    if (label) {
      giveUpWaiting(out);
      awaited = { label, path: wordsBeforeName.exec(rest)?.[1]?.trim(), line, text };
    } else if (closing.test(text)) {
      giveUpWaiting(out);
      if (/0x[0-9a-f]{8}/i.test(text)) out.push(problemAt(line, text, "certutil could not hash a file"));
    } else if (awaited && !text.startsWith("#")) {
      out.push(readHash(text.replace(/\s/g, ""), line, awaited.label, awaited.path));
      awaited = undefined;
    } else {
      otherLines.read(raw, line, out);
    }
  }
  return { format: "certutil", read, end: giveUpWaiting };
}
