import { problemAt } from "../problems.ts";
import { badList, type LineParser, type ListItem } from "../types.ts";

/** In characters. It bounds a line, a CSV record and an SQL statement. */
export const longestLine = 4 * 1024 * 1024;

/** A line that is too long is one bad row, but this much of one means that the input is no list, and may never end. */
const hopelessLine = 8 * longestLine;

// Python's csv module on Windows ends lines with two CRs.
const lineEnd = /\r{0,2}\n|\r/;

/** A hash that stands by itself, unlike one in a URL or a file's name. */
export const wholeHash = /(?:^|[\s,;|"':=>])[0-9a-f]{32,64}(?:$|[\s,;|"':<\0])/i;

/** The first items, and as many from the first hash on, which may be thousands of rows down. */
export function aroundFirstHash<Item>(items: Item[], hasHash: (item: Item) => boolean, count = 200): Item[] {
  const first = items.findIndex(hasHash);
  return [...items.slice(0, count), ...items.slice(Math.max(count, first), Math.max(0, first) + count)];
}

export function splitLines(text: string, nulEnded = false): string[] {
  if (nulEnded) return text.split("\0");
  const lines = text.split("\n");
  if (!text.includes("\r")) return lines;
  // Plain CRLF is the common case, and needs no regular expression.
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] as string;
    const firstReturn = line.indexOf("\r");
    if (firstReturn < 0) continue;
    if (firstReturn < line.length - 1 || index === lines.length - 1) return text.split(lineEnd);
    lines[index] = line.slice(0, -1);
  }
  return lines;
}

/** Batches of whole lines. Of a line that is too long, only enough is kept to tell that it is. */
export async function* linesOf(texts: AsyncIterable<string>, nulEnded = false): AsyncGenerator<string[]> {
  let unfinished = "";
  let heldReturns = "";
  let linesBefore = 0;
  let unfinishedLength = 0;
  for await (const chunk of texts) {
    const text = heldReturns + chunk;
    heldReturns = nulEnded ? "" : text.endsWith("\r\r") ? "\r\r" : text.endsWith("\r") ? "\r" : "";
    const lines = splitLines(text.slice(0, text.length - heldReturns.length), nulEnded);
    lines[0] = unfinished.length > longestLine ? unfinished : unfinished + lines[0];
    unfinished = lines.pop() as string;
    linesBefore += lines.length;
    unfinishedLength = lines.length > 0 ? unfinished.length : unfinishedLength + chunk.length;
    if (unfinishedLength > hopelessLine)
      throw badList(`line ${linesBefore + 1} is longer than ${hopelessLine} characters; the rest was not read`);
    if (lines.length > 0) yield lines;
  }
  if (unfinished !== "") yield [unfinished];
}

export async function* parseLines(batches: AsyncIterable<string[]>, parser: LineParser): AsyncGenerator<ListItem[]> {
  let linesBefore = 0;
  for await (const lines of batches) {
    yield parseBatch(lines, linesBefore, parser);
    linesBefore += lines.length;
  }
  const rest: ListItem[] = [];
  parser.end?.(rest);
  yield rest;
}

function parseBatch(lines: string[], linesBefore: number, parser: LineParser): ListItem[] {
  const out: ListItem[] = [];
  let line = linesBefore;
  for (const text of lines) {
    line++;
    if (text.length <= longestLine) parser.read(text, line, out);
    else out.push(problemAt(line, text, `the line is longer than ${longestLine} characters`));
  }
  return out;
}
