import { posix } from "node:path";
import { hasCode, quoted } from "../../../domain/index.ts";
import type { Outcome } from "../account.ts";
import { nameKeyOf } from "../algorithm-names.ts";
import type { Member } from "../containers/members.ts";
import type { Context, Source } from "../containers/source.ts";
import { peek } from "../containers/source.ts";
import { holdsHash, resemblesHash } from "../hash-value.ts";
import { placeProblems, problemAt } from "../problems.ts";
import { badList, type ListItem, type Reading } from "../types.ts";
import { noHashColumn } from "./csv.ts";
import { dialectOf } from "./dialects.ts";
import { hasHash } from "./header.ts";
import { findLayout, type Layout, readRecord } from "./layout.ts";
import type { TableRecord } from "./records.ts";
import { attributesOf, sharedStringsOf, sheetRecords } from "./xlsx-parts.ts";

const mostRowsBeforeHash = 50_000;

/** Reads every sheet that has a hash column, hidden ones included. */
export async function readWorkbook(members: Member[], context: Context): Promise<Reading> {
  function part(target: string): Source {
    const path = target.startsWith("/") ? target.slice(1) : posix.join("xl", target);
    const member = members.find((it) => it.path === path);
    if (!member) throw badList(`the workbook is damaged: it lacks ${quoted(path)}`);
    return member.source;
  }
  const links = await attributesOf(part("_rels/workbook.xml.rels"), "Relationship");
  const stringsTarget = links.find((link) => link.Type?.endsWith("/sharedStrings"))?.Target;
  const strings = stringsTarget ? await sharedStringsOf(part(stringsTarget)) : [];
  const sheets = (await attributesOf(part("workbook.xml"), "sheet")).map(({ name = "", id }) => ({
    name,
    source: part(links.find((link) => link.Id === id)?.Target ?? name),
  }));

  async function* batches(): AsyncGenerator<ListItem[]> {
    let isList = false;
    let isEmpty = true;
    for (const { name, source } of sheets) {
      let count = 0;
      let countAtFirstHash = mostRowsBeforeHash;
      const isEnough = (records: TableRecord[]): boolean => {
        count += records.length;
        if (records.some(hasHash)) countAtFirstHash = Math.min(count, countAtFirstHash);
        return count >= countAtFirstHash + 200;
      };
      const { head, all } = await peek(sheetRecords(source, strings), isEnough, context);
      const layout = await layoutOf(head.flat(), source, context);
      if (typeof layout === "string" && count > 0) context.notes.push(`in the sheet ${quoted(name)}, ${layout}`);
      isEmpty &&= count === 0;
      for await (const records of all) {
        const items: ListItem[] = [];
        for (const record of records) context.account.take(readOrReport(record, layout), items);
        isList ||= typeof layout !== "string" || items.length > 0;
        yield placeProblems(items, name);
      }
    }
    if (!isList && !isEmpty) throw badList(noHashColumn);
  }
  return { format: "xlsx", delta: false, batches: batches() };
}

/** The layout of a sheet, or why it has none. */
async function layoutOf(sample: TableRecord[], source: Source, context: Context): Promise<Layout | string> {
  try {
    const layout = findLayout(sample, context);
    if (!layout) return noHashColumn;
    const alone: Source = { ...source, sibling: async () => undefined };
    const dialect = await dialectOf(layout.header?.cells.map(nameKeyOf) ?? [], alone, context);
    return {
      ...layout,
      columns: { ...layout.columns, ...dialect?.columns, exact: false, forImport: context.forImport },
    };
  } catch (error) {
    if (hasCode(error, "BAD_LIST")) return error.message;
    throw error;
  }
}

function readOrReport({ cells, line }: TableRecord, layout: Layout | string): Outcome | undefined {
  if (typeof layout === "string") {
    const hash = cells.find((cell) => resemblesHash(cell) || holdsHash(cell));
    return hash === undefined ? undefined : problemAt(line, hash, layout);
  }
  // A sheet stores no empty cells and never splits a name, so every row is as wide as the table.
  const { width } = layout.columns;
  const aligned = Array.from(
    { length: layout.header ? width : Math.max(width, cells.length) },
    (_, at) => cells[at] ?? "",
  );
  if (layout.header && aligned.every((cell) => cell === ""))
    return readOrReport({ cells, line }, "the hash is outside the table");
  return readRecord(aligned, line, { ...layout, columns: { ...layout.columns, width: aligned.length } });
}
