import { KnownGoodError, quoted } from "../../../domain/index.ts";
import type { Opened } from "../containers/opened.ts";
import { type Context, peek } from "../containers/source.ts";
import { holdsHash } from "../hash-value.ts";
import { badList, type LineParser, type Reading } from "../types.ts";
import { ChecksumParser } from "./checksums.ts";
import { decodeText } from "./decode.ts";
import { type Sample, type TextFormat, textFormats } from "./formats.ts";
import { aroundFirstHash, linesOf, parseLines, splitLines, wholeHash } from "./lines.ts";
import { isBlank, isComment, isTitle } from "./prose.ts";

const sampleSize = 64 * 1024;
/** How far the sample grows in search of a first hash. */
const largestSample = 4 * 1024 * 1024;
const toldByTheirBytes = ["rds3", "rds3-delta", "kdb", "encase", "xlsx"];
const guessedEncoding = "text that is not UTF-8 was read as Windows-1252; if names look wrong, save the list as UTF-8";
const sqlStart =
  /^(?:BEGIN(?: \w+){0,2} ?;|(?:INSERT(?: OR \w+)?|REPLACE) INTO\b|DELETE FROM\b|UPDATE \S+ SET\b|PRAGMA \w+ ?[=;(]|CREATE TABLE\b)/i;
const checksumStart = /^(?:[0-9a-f]{32}|[A-Z][\w-]+ \()/i;

/** Tells the text formats apart by their first lines. */
export async function readText(opened: Opened, context: Context): Promise<Reading> {
  let size = 0;
  let sawHash = false;
  let isWhole = true;
  const isEnough = (text: string): boolean => {
    if (text === "") return false;
    size += text.length;
    isWhole = size <= (sawHash ? sampleSize : largestSample);
    sawHash ||= wholeHash.test(text);
    return !isWhole;
  };
  const noteGuess = (): void => {
    if (!context.notes.includes(guessedEncoding)) context.notes.push(guessedEncoding);
  };
  const { head, all: texts } = await peek(decodeText(opened.head, opened.bytes, noteGuess), isEnough, context);
  const text = head.join("");
  const start = text.slice(0, sampleSize);
  if (isSql(start)) return (await import("../nsrl/delta.ts")).readDelta(opened, texts, context);

  const nulEnded = isNulEnded(start);
  if (!nulEnded && isBinary(start)) throw badList("the input is binary data, not a hash list in a known format");
  const kept = text.slice(0, Math.max(0, text.search(wholeHash)) + sampleSize);
  const lines = splitLines(kept, nulEnded);
  const endsMidLine = !isWhole || kept.length < text.length;
  const isCut = endsMidLine && lines.slice(0, -1).every((line) => line.trim() === "");
  if (endsMidLine && !isCut) lines.pop();
  const sample = { ...sampleOf(lines), isCut };
  const format = namedFormat(context.format) ?? textFormats.find(({ matches }) => matches(sample));
  const parser: LineParser | Reading = nulEnded
    ? new ChecksumParser("checksums", context)
    : await (format as TextFormat).open({ ...sample, opened, texts }, context);
  if ("batches" in parser) return parser;
  return {
    format: parser.format,
    name: parser.name,
    delta: false,
    batches: parseLines(linesOf(texts, nulEnded), parser),
  };
}

/** The text format that the user named, if any. It throws for a name that no format has. */
export function namedFormat(name: string | undefined): TextFormat | undefined {
  if (name === undefined || toldByTheirBytes.includes(name)) return undefined;
  const format = textFormats.find(({ names }) => names.includes(name));
  if (format) return format;
  const known = [...textFormats.flatMap(({ names }) => names), ...toldByTheirBytes].sort().join(", ");
  throw new KnownGoodError("BAD_REQUEST", `there is no format ${quoted(name)}; the formats are ${known}`);
}

function sampleOf(lines: string[]): Omit<Sample, "isCut"> {
  const filled = lines.map((text) => text.trim()).filter((text) => text !== "");
  const content = aroundFirstHash(
    filled.filter((text) => !isComment(text) && !isBlank(text)),
    (text) => wholeHash.test(text),
  );
  const first = content.find((text) => /^[[{%./]/.test(text) || !isTitle(text)) ?? "";
  return { lines, filled, content, first };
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
