import { longestLine } from "../text/lines.ts";

export interface TableRecord {
  line: number;
  cells: string[];
}

export interface RecordSink {
  record(cells: string[], line: number): void;
  /** A record whose quote is never closed. */
  unclosed(text: string, line: number): void;
}

interface OpenRecord {
  line: number;
  text: string;
  cells: string[];
  /** The quoted cell so far. */
  value: string;
  length: number;
}

const quote = 0x22;
const space = 0x20;
const byteOrderMark = 0xfeff;

/**
 * Splits lines into CSV records. NSRL and hand-made lists leave quotes in names undoubled, so a quote ends a cell only
 * in front of a separator.
 */
export class RecordSplitter {
  private open: OpenRecord | undefined;
  private readonly swallowedRow: RegExp | undefined;
  /** What `scanQuoted` found. Fields spare the hot path an object for each cell. */
  private value = "";
  private sawLoneQuote = false;

  /** `trustQuotes` lets a quoted cell hold lines that look like rows. Otherwise one stray quote could hide them. */
  constructor(
    private readonly separator: string,
    private readonly sink: RecordSink,
    trustQuotes = false,
  ) {
    const edge = `[${separator}"]`;
    this.swallowedRow = trustQuotes ? undefined : new RegExp(`(?:^|${edge}) ?[0-9a-f]{16,128} ?(?:$|${edge})`, "i");
  }

  read(text: string, line: number): void {
    if (this.open && this.resume(this.open, text)) return;
    if (text.includes('"')) this.split(text, 0, [], line);
    else this.sink.record(text.split(this.separator), line);
  }

  end(): void {
    if (this.open) this.sink.unclosed(this.open.text, this.open.line);
    this.open = undefined;
  }

  /** Returns false if the line turns out not to belong to the open record. */
  private resume(open: OpenRecord, text: string): boolean {
    const end = this.scanQuoted(text, 0);
    open.length += text.length + 1;
    if (open.length > longestLine || this.swallowedRow?.test(this.value)) {
      this.end();
      return false;
    }
    open.value += `\n${this.value}`;
    if (end < 0) return true;
    this.open = undefined;
    open.cells.push(open.value);
    this.split(text, end + 1, open.cells, open.line, open.length);
    return true;
  }

  private split(text: string, from: number, cells: string[], line: number, length = text.length): void {
    for (let at = from; at <= text.length; ) {
      let start = at;
      while (text.charCodeAt(start) === space || text.charCodeAt(start) === byteOrderMark) start++;
      if (text.charCodeAt(start) === quote) {
        const end = this.scanQuoted(text, start + 1);
        if (end >= 0) {
          cells.push(this.value);
          at = end + 1;
          continue;
        }
        // A name that merely starts with a quoted word, or a comment, does not go on in the next line.
        if (!this.sawLoneQuote && !/^\s*#/.test(text)) {
          this.open = { line, text, cells, value: this.value, length };
          return;
        }
        for (const cell of text.slice(at).split(this.separator)) cells.push(cell);
        break;
      }
      const next = text.indexOf(this.separator, at);
      const end = next < 0 ? text.length : next;
      cells.push(text.slice(at, end));
      at = end + 1;
    }
    this.sink.record(cells, line);
  }

  /** Reads the inside of a quoted cell. Returns the place of the separator or line end behind it, or -1. */
  private scanQuoted(text: string, from: number): number {
    this.value = "";
    this.sawLoneQuote = false;
    let at = from;
    for (let found = text.indexOf('"', at); found >= 0; found = text.indexOf('"', at)) {
      let after = found + 1;
      if (text.charCodeAt(after) === quote) {
        this.value += text.slice(at, after);
        at = after + 1;
        continue;
      }
      while (text[after] !== this.separator && (text[after] === " " || text[after] === "\t")) after++;
      if (after === text.length || text[after] === this.separator) {
        this.value += text.slice(at, found);
        return after;
      }
      this.sawLoneQuote = true;
      this.value += text.slice(at, found + 1);
      at = found + 1;
    }
    this.value += text.slice(at);
    return -1;
  }
}

/** The records of a sample. One with an open quote is split as if it had none. */
export function recordsIn(lines: string[], separator: string): TableRecord[] {
  const records: TableRecord[] = [];
  const splitter = new RecordSplitter(separator, {
    record: (cells, line) => records.push({ line, cells }),
    unclosed: (text, line) => records.push({ line, cells: text.split(separator) }),
  });
  for (const [index, text] of lines.entries()) splitter.read(text, index + 1);
  splitter.end();
  return records;
}
