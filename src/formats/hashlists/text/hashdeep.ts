import { quoted } from "../../../domain/index.ts";
import { problemAt } from "../problems.ts";
import { type Columns, namedColumns } from "../table/columns.ts";
import { readCells } from "../table/row.ts";
import { badList, type LineParser, type ListItem } from "../types.ts";
import { isBlank, isComment, isTitle } from "./prose.ts";

/** hashdeep's own format. Lists joined with `cat` may change their columns half-way. */
export function hashdeepParser(): LineParser {
  let columns: Columns | undefined;

  function read(raw: string, line: number, out: ListItem[]): void {
    const text = raw.trim();
    if (text.startsWith("%%%%")) {
      if (!/^%%%% *HASHDEEP/i.test(text)) columns = columnsOf(text);
    } else if (isComment(text) || isBlank(text)) {
      return;
    } else if (columns) {
      out.push(readCells(text.split(","), line, columns));
    } else if (!isTitle(text)) {
      out.push(problemAt(line, text, 'the line comes before the "%%%% size,..." line that names the columns'));
    }
  }
  return { format: "hashdeep", read };
}

function columnsOf(header: string): Columns {
  const columns = namedColumns(header.slice("%%%%".length).split(","));
  if (columns.hashes.length > 0) return { ...columns, exact: true };
  throw badList(`${quoted(header)} names no MD5, SHA-1 or SHA-256 column; run hashdeep with -c md5,sha1,sha256`);
}
