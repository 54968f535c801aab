import type { Context } from "../containers/source.ts";
import { problemAt } from "../problems.ts";
import type { Columns } from "../table/columns.ts";
import { RecordSplitter } from "../table/records.ts";
import { readCells } from "../table/row.ts";
import { isBlank, isTitle } from "../text/prose.ts";
import type { LineParser, ListItem } from "../types.ts";

const columns: Columns = { width: 3, path: 0, hashes: [{ index: 1 }], size: 2 };

/** The RECORD of a wheel or an installed package: `path,sha256=BASE64,size`. */
export function pythonRecordParser({ account }: Context): LineParser {
  account.read("column 1", "path");
  account.read("column 2", "the file's digest, in base64");
  let out: ListItem[] = [];
  const splitter = new RecordSplitter(",", {
    record(cells, line) {
      const [first = ""] = cells;
      if (cells.every((cell) => isBlank(cell.trim())) || (line === 1 && cells.length < 3 && isTitle(first))) return;
      if (cells.length > 1 || !first.startsWith("#")) account.take(readCells(cells, line, columns), out);
    },
    unclosed: (text, line) => out.push(problemAt(line, text, "a quote opens on this line and is never closed")),
  });
  return {
    format: "python-record",
    read(text, line, items) {
      out = items;
      splitter.read(text, line);
    },
    end(items) {
      out = items;
      splitter.end();
    },
  };
}
