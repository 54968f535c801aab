import { quoted } from "../../../domain/index.ts";
import { nameKeyOf } from "../algorithm-names.ts";
import type { Context } from "../containers/source.ts";
import { readHash } from "../hash-value.ts";
import { problemAt } from "../problems.ts";
import { accountForColumns, chooseColumns, wantedColumns } from "../table/choose.ts";
import { type Columns, namedColumns } from "../table/columns.ts";
import { readCells } from "../table/row.ts";
import { badList, type LineParser, type ListItem } from "../types.ts";
import { isBlank, isComment, isTitle } from "./prose.ts";

const ruler = /^-+(?:\s+-+)*$/;
const property = /^([A-Za-z]\w{0,40})\s+:(?:\s(.*))?$/s;
const prompt = /^PS [^>]*>/;

/** The header of a console table: a line that names a hash column, underlined word by word. */
export function consoleHeaderIn(lines: string[]): string | undefined {
  return lines.slice(0, 200).find((text, index) => {
    const below = lines[index + 1] ?? "";
    if (text.length > 1000 || !ruler.test(below)) return false;
    const names = text.split(/\s+/);
    return names.length > 1 && names.length === below.split(/\s+/).length && namedColumns(names).hashes.length > 0;
  });
}

/** `Get-FileHash` as the console shows it. */
export function consoleTableParser(header: string | undefined, context: Context): LineParser {
  if (header === undefined) throw badList("no underlined header names a hash column");
  const names = header.split(/\s+/);
  const columns: Columns = { ...chooseColumns(names, [], wantedColumns(context)), separator: "" };
  accountForColumns(columns, (index) => `column ${quoted(names[index] ?? "")}`, context.account);
  let belowHeader = false;

  function read(raw: string, line: number, out: ListItem[]): void {
    const text = raw.trim();
    if (text.startsWith("#") || isBlank(text) || prompt.test(text)) return;
    if (text.startsWith(names[0] as string) && text.split(/\s+/).join() === names.join()) belowHeader = true;
    // Words keep the spaces that follow them, so those of a path join up as they were.
    else if (belowHeader || !isTitle(text))
      context.account.take(readCells(text.match(/\S+\s*/g) ?? [], line, columns), out);
  }
  return { format: "powershell-table", read };
}

export function isPropertyList(lines: string[]): boolean {
  return lines.some((text) => /^Hash\s+:\s/i.test(text));
}

/** `Get-FileHash | Format-List`. A long value goes on in lines that are indented as far as it is. */
export function propertyListParser(): LineParser {
  const record = new Map<string, { value: string; line: number }>();
  let latest: { value: string } | undefined;
  let started = false;

  function endRecord(out: ListItem[]): void {
    const hash = record.get("hash");
    const [first] = record.values();
    const label = record.get("algorithm")?.value.trim();
    if (hash) out.push(readHash(hash.value.replace(/\s/g, ""), hash.line, label, record.get("path")?.value.trim()));
    else if (first) out.push(problemAt(first.line, first.value, 'this record has no "Hash" line'));
    record.clear();
  }

  function read(raw: string, line: number, out: ListItem[]): void {
    const text = raw.trim();
    const [, name, value = ""] = property.exec(raw.trimStart()) ?? [];
    if (name) {
      if (record.has(nameKeyOf(name)) || record.size > 100) endRecord(out);
      const entry = { value, line };
      record.set(nameKeyOf(name), entry);
      latest = entry;
      started = true;
    } else if (latest && text !== "" && /^ {7}/.test(raw) && latest.value.length < 65_536) {
      latest.value += raw.trimStart();
    } else {
      latest = undefined;
      if (isBlank(text) || isComment(text) || prompt.test(text) || (!started && isTitle(text))) return;
      if (record.has("hash")) endRecord(out);
      out.push(problemAt(line, text, 'expected a line such as "Hash : ..."'));
    }
  }
  return { format: "powershell-list", read, end: endRecord };
}
