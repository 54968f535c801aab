import { algorithmNamed } from "../algorithm-names.ts";
import type { Opened } from "../containers/opened.ts";
import { type Context, peek, type Source } from "../containers/source.ts";
import { holdsHash, resemblesHash } from "../hash-value.ts";
import { noHashFound } from "../problems.ts";
import { separatorOf } from "../table/separator.ts";
import { badList, type LineParser, type Reading } from "../types.ts";
import { certutilParser, isCertutilOutput } from "./certutil.ts";
import { splitChecksumLine } from "./checksum-line.ts";
import { ChecksumParser } from "./checksums.ts";
import { decodeText } from "./decode.ts";
import { hashdeepParser } from "./hashdeep.ts";
import { linesOf, parseLines, splitLines } from "./lines.ts";
import { ndjsonParser } from "./ndjson.ts";
import { consoleHeaderIn, consoleTableParser, isPropertyList, propertyListParser } from "./powershell.ts";
import { isBlank, isComment, isTitle } from "./prose.ts";

const sampleSize = 64 * 1024;
const sampleLines = 200;
const guessedEncoding = "text that is not UTF-8 was read as Windows-1252; if names look wrong, save the list as UTF-8";
const sqlStart =
  /^(?:BEGIN(?: \w+){0,2} ?;|(?:INSERT(?: OR \w+)?|REPLACE) INTO\b|DELETE FROM\b|UPDATE \S+ SET\b|PRAGMA \w+ ?[=;(]|CREATE TABLE\b)/i;
const checksumStart = /^(?:[0-9a-f]{32}|[A-Z][\w-]+ \()/i;

/** Tells the text formats apart by their first lines. */
export async function readText(opened: Opened, context: Context): Promise<Reading> {
  let size = 0;
  const isEnough = (text: string): boolean => {
    size += text.length;
    return size > sampleSize;
  };
  const noteGuess = (): void => {
    if (!context.notes.includes(guessedEncoding)) context.notes.push(guessedEncoding);
  };
  const { head, all: texts } = await peek(decodeText(opened.head, opened.bytes, noteGuess), isEnough, context);
  const sample = head.join("").slice(0, sampleSize);
  if (isSql(sample)) return (await import("../nsrl/delta.ts")).readDelta(opened, texts, context);

  const nulEnded = isNulEnded(sample);
  if (!nulEnded && isBinary(sample)) throw badList("the input is binary data, not a hash list in a known format");
  const lines = splitLines(sample, nulEnded);
  if (size > sampleSize && lines.length > 1) lines.pop();
  const parser: LineParser = nulEnded
    ? new ChecksumParser("checksums")
    : await parserFor(lines, opened.source, context);
  return {
    format: parser.format,
    name: parser.name,
    delta: false,
    batches: parseLines(linesOf(texts, nulEnded), parser),
  };
}

function isSql(sample: string): boolean {
  const code = sample.slice(0, 8192).replace(/--[^\n]*|\/\*.*?\*\//gs, " ");
  if (sqlStart.test(code.trim().replace(/\s+/g, " "))) return true;
  // Under a title it must still not pass for CSV, or the files that it deletes would become known.
  const change = code.search(/^(?:INSERT INTO|DELETE FROM|UPDATE) FILE\b/im);
  return change >= 0 && !holdsHash(code.slice(0, change));
}

/** `sha256sum -z`: every NUL is followed by another record, or by nothing. */
function isNulEnded(sample: string): boolean {
  if (!sample.includes("\0")) return false;
  const records = sample.split("\0");
  const last = records.pop() as string;
  const starts = records.filter((record) => checksumStart.test(record)).length;
  return starts * 2 >= records.length && starts > 0 && !/^[\r\n]+\S/.test(last);
}

function isBinary(sample: string): boolean {
  const start = sample.slice(0, 4096);
  const controls = start.replace(/[\P{Cc}\t\n\r]/gu, "").length;
  return controls > 2 + start.length / 20;
}

async function parserFor(rawLines: string[], source: Source, context: Context): Promise<LineParser> {
  const filled = rawLines.map((text) => text.trim()).filter((text) => text !== "");
  const content = filled.filter((text) => !isComment(text) && !isBlank(text)).slice(0, sampleLines);
  const first = content.find((text) => /^[[{%]/.test(text) || !isTitle(text)) ?? "";

  if (/^%%%% *(?:HASHDEEP|size,)/i.test(first)) return hashdeepParser();
  if (/^(?:[[{]$|\[\s*[{"])/.test(first)) {
    throw badList("the list is one JSON document; write one object a line, for example with jq -c '.[]'");
  }
  if (/^\{\s*["}]/.test(first) || content.filter((text) => text.startsWith('{"')).length * 2 > content.length) {
    return ndjsonParser(context.forImport ?? false);
  }
  if (isCertutilOutput(content)) return certutilParser();
  if (isPropertyList(content)) return propertyListParser();
  const consoleHeader = consoleHeaderIn(filled.slice(0, sampleLines));
  if (consoleHeader) return consoleTableParser(consoleHeader);
  const separator = separatorOf(filled, content);
  if (separator) return (await import("../table/csv.ts")).csvParser(rawLines, separator, source, context);
  return new ChecksumParser(checksumFormat(content));
}

function checksumFormat(content: string[]): string {
  const firstHash = content.map(splitChecksumLine).find((parts) => resemblesHash(parts.hash));
  const onlyProse = content.length > 0 && content.every(isTitle) && !content.some((text) => algorithmNamed(text));
  if (!firstHash && !content.some(holdsHash) && onlyProse && content.length > 1) throw noHashFound();
  const style = firstHash?.style ?? "bare";
  return style === "bare" && /^(?:MD5|SHA-1|SHA-256)$/.test(content[0] ?? "") ? "xways" : style;
}
