import { nameKeyOf } from "../algorithm-names.ts";
import type { Context } from "../containers/source.ts";
import { csvHeader } from "../export/line-formats.ts";
import { problemAt } from "../problems.ts";
import type { TextInput } from "../text/formats.ts";
import { badList, type LineParser, type ListItem } from "../types.ts";
import { type Dialect, dialectOf } from "./dialects.ts";
import { findLayout, type Layout, readRecord } from "./layout.ts";
import { RecordSplitter, recordsIn } from "./records.ts";
import { separatorOf } from "./separator.ts";

export const noHashColumn =
  "no column holds MD5, SHA-1 or SHA-256 hashes; name it md5, sha1, sha256 or hash in the header, or give --column";

/** Any table with a hash column. */
export async function csvParser(
  { lines: sample, content, opened: { source } }: TextInput,
  context: Context,
): Promise<LineParser> {
  const separator = context.format === "tsv" ? "\t" : (separatorOf(content) ?? ",");
  const found = findLayout(recordsIn(sample, separator), context);
  if (!found) throw badList(noHashColumn);
  const names = found.header?.cells ?? [];
  const dialect: Dialect = (await dialectOf(names.map(nameKeyOf), source, context)) ?? {
    format: separator === "\t" ? "tsv" : "csv",
    problems: [],
  };
  const layout: Layout = {
    ...found,
    columns: { ...found.columns, separator, forImport: context.forImport, ...dialect.columns },
  };

  let out: ListItem[] = [];
  const splitter = new RecordSplitter(
    separator,
    {
      record(cells, line) {
        context.account.take(readRecord(cells, line, layout), out);
      },
      unclosed: (text, line) => out.push(problemAt(line, text, "a quote opens on this line and is never closed")),
    },
    names.join() === csvHeader,
  );
  return {
    format: dialect.format,
    name: dialect.name,
    read(text, line, items) {
      out = items;
      if (line === 1) for (const problem of dialect.problems) out.push(problem);
      splitter.read(text, line);
    },
    end(items) {
      out = items;
      splitter.end();
    },
  };
}
