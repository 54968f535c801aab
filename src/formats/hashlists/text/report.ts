import { quoted } from "../../../domain/index.ts";
import { otherIndicators } from "../account.ts";
import { nameKeyOf } from "../algorithm-names.ts";
import type { Context } from "../containers/source.ts";
import { resemblesHash } from "../hash-value.ts";
import { Headings } from "../headings.ts";
import { isOtherIndicator, meaningOf, meaningOfType } from "../labels.ts";
import { isPlaceholder } from "../table/cell.ts";
import { isPathName } from "../table/columns.ts";
import { markColumns, readVerdict } from "../table/marks.ts";
import type { LineParser, ListItem, ListRow } from "../types.ts";
import { ChecksumParser } from "./checksums.ts";
import { Stanza } from "./stanza.ts";

const labelled = /^(?:[-*•] +)?([A-Za-z][\w ()/.-]{0,60}?) *[:=]\s*(.*)$/s;
const section = /^\[(.+)\]$/;

/** A block of `Label: value` lines for each file, as reports and hashing programs write them. */
export function reportParser(content: string[], context: Context): LineParser {
  const { account } = context;
  const stanza = new Stanza(account);
  const headings = new Headings();
  const otherLines = new ChecksumParser("report", context);
  const firstOf = (wanted: (label: string) => boolean): number =>
    content.findIndex((text) => wanted(labelled.exec(text)?.[1] ?? ""));
  const namesComeFirst = firstOf(isPathName) < firstOf((label) => meaningOf(label).kind === "digest");
  let followsGap = false;

  function readField(label: string, value: string, line: number, out: ListItem[]): void {
    const key = nameKeyOf(label);
    const meaning = meaningOfType(label);
    if (isPathName(label)) {
      if (stanza.hasDigest && namesComeFirst) stanza.start(out);
      if (key !== "name") headings.see("Files");
      stanza.path = value;
    } else if (/^(?:file)?size$/.test(key)) {
      const [, digits] = /^([\d,]{1,19})(?: bytes)?(?: \(.*\))?$/i.exec(value) ?? [];
      if (digits) stanza.size = Number(digits.replaceAll(",", ""));
    } else if (meaning.kind === "digest" && !isPlaceholder(value) && (meaning.algorithm || resemblesHash(value))) {
      const objection = headings.objection(value, line);
      if (objection) {
        account.take(objection, out);
        return;
      }
      // With a gap between them, nothing says that two digests are of one file.
      if (stanza.hasDigest && followsGap && (!namesComeFirst || !stanza.path)) stanza.end(out);
      account.read(quoted(label), "the file's digest");
      stanza.addDigest(value, meaning.algorithm, line, out);
    } else if (resemblesHash(value)) {
      account.read(quoted(label), "not read");
    } else if (key === "verdict") {
      const judged: ListRow = { line };
      account.take(readVerdict(value, judged, context.forImport), out);
      stanza.bad ||= judged.bad === true;
    } else {
      stanza.bad ||= markColumns([key]).some(({ saysBad }) => saysBad(value));
    }
    followsGap = false;
  }

  function read(raw: string, line: number, out: ListItem[]): void {
    const text = raw.trim();
    const [, label, value = ""] = labelled.exec(text) ?? [];
    const name = section.exec(text)?.[1];
    if (name) {
      stanza.start(out);
      headings.see(/\.\w+$/.test(name) ? "Files" : name);
      stanza.path = name;
    } else if (label && value !== "" && !/\s\S+ *[:=]\s*[0-9a-f]{32}/i.test(value) && !label.includes("(")) {
      readField(label, value, line, out);
    } else if (text.startsWith("#") || !/[0-9a-f]{16}/i.test(text)) {
      followsGap = true;
      if (isOtherIndicator(text.replace(/^[-*•] +/, ""))) account.passOver(otherIndicators);
      else headings.see(text);
    } else {
      stanza.end(out);
      const objection = headings.objection(text, line);
      if (objection) account.take(objection, out);
      else otherLines.read(raw, line, out);
    }
  }

  function end(out: ListItem[]): void {
    stanza.end(out);
    otherLines.reportUnusable(out);
  }
  return { format: "report", read, end };
}
