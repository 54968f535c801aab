import { quoted } from "../../../domain/index.ts";
import type { Source } from "../containers/source.ts";
import { longestLine } from "../text/lines.ts";
import { badList } from "../types.ts";
import { type XmlAttributes as Attributes, localName, visitXml, type XmlVisitor } from "../xml.ts";
import type { TableRecord } from "./records.ts";

const mostSharedCharacters = 256 * 1024 * 1024;
const costOfString = 16;
const mostColumns = 16_384;

function visit(source: Source, visitor: XmlVisitor): AsyncGenerator<void> {
  async function* texts(): AsyncGenerator<string> {
    const decoder = new TextDecoder();
    for await (const chunk of source.open()) yield decoder.decode(chunk, { stream: true });
  }
  return visitXml(texts(), visitor, `the workbook is damaged in ${quoted(source.name)}`);
}

/** The attributes of every element with this name, without their namespace prefixes. */
export async function attributesOf(source: Source, element: string): Promise<Attributes[]> {
  const found: Attributes[] = [];
  function open(name: string, attributes: Attributes): void {
    if (name !== element) return;
    if (found.length > mostColumns) throw new Error("it has too many sheets");
    found.push(Object.fromEntries(Object.entries(attributes).map(([key, value]) => [localName(key), value])));
  }
  await Array.fromAsync(visit(source, { open }));
  return found;
}

/** Gathers the text of one cell or shared string, which may come in runs, with phonetic hints between them. */
class CellText {
  private value = "";
  private inValue = false;
  private inHint = false;

  mark(name: string, opens: boolean): void {
    if (name === "t" || name === "v") this.inValue = opens;
    else if (name === "rPh") this.inHint = opens;
  }

  add(text: string): void {
    if (this.inValue && !this.inHint) this.value += text;
    if (this.value.length > longestLine) throw new Error("a value is too long");
  }

  take(): string {
    const { value } = this;
    this.value = "";
    return value.replace(/_x([0-9A-F]{4})_/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
  }
}

/** Cells refer to these by number and in any order, so they stay in memory. */
export async function sharedStringsOf(source: Source): Promise<string[]> {
  const strings: string[] = [];
  const cell = new CellText();
  let size = 0;
  function close(name: string): void {
    cell.mark(name, false);
    if (name !== "si") return;
    const text = cell.take();
    strings.push(text);
    size += text.length + costOfString;
    if (size > mostSharedCharacters) throw badList("the workbook holds too much text; save it as CSV");
  }
  await Array.fromAsync(
    visit(source, { open: (name) => cell.mark(name, true), close, text: (text) => cell.add(text) }),
  );
  return strings;
}

export async function* sheetRecords(source: Source, strings: string[]): AsyncGenerator<TableRecord[]> {
  const records: TableRecord[] = [];
  const cell = new CellText();
  let record: TableRecord = { line: 0, cells: [] };
  let column = -1;
  let type: string | undefined;

  function open(name: string, attributes: Attributes): void {
    cell.mark(name, true);
    if (name === "row") {
      record = { line: Number(attributes.r) || record.line + 1, cells: [] };
      column = -1;
    } else if (name === "c") {
      column = attributes.r ? columnOf(attributes.r) : column + 1;
      if (!(column >= 0 && column < mostColumns)) throw new Error("a cell lies outside the sheet");
      type = attributes.t;
    }
  }
  function close(name: string): void {
    cell.mark(name, false);
    if (name === "row" && record.cells.length > 0) records.push(record);
    const text = name === "c" ? shownValue(cell.take(), type, strings) : "";
    if (text === "") return;
    while (record.cells.length < column) record.cells.push("");
    record.cells[column] = text;
  }
  for await (const _ of visit(source, { open, close, text: (text) => cell.add(text) })) yield records.splice(0);
}

function shownValue(stored: string, type: string | undefined, strings: string[]): string {
  if (stored === "") return "";
  if (type === "s") {
    const text = strings[Number(stored)];
    if (text === undefined) throw new Error("a cell refers to a text that is not there");
    return text;
  }
  // However many digits a number is written with, only 15 are real; 32 of them must not pass for an MD5.
  return (type ?? "n") === "n" && Number(stored) >= 1e15 ? Number(stored).toExponential() : stored;
}

function columnOf(reference: string): number {
  const letters = /^[A-Z]{1,3}/.exec(reference)?.[0] ?? "";
  return [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}
