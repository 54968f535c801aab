import { printable, quoted } from "../../../domain/index.ts";
import { type Account, pieceOfFile } from "../account.ts";
import type { Context } from "../containers/source.ts";
import { exactNameIn } from "../export-formats.ts";
import { problemAt } from "../problems.ts";
import { accountForColumns } from "../table/choose.ts";
import { type Columns, namedColumns } from "../table/columns.ts";
import { readCells } from "../table/row.ts";
import { badList, type LineParser, type ListItem, type ListRow } from "../types.ts";
import { isBlank, isComment, isTitle, namesPiece } from "./prose.ts";

/** hashdeep's own format. Lists joined with `cat` may change their columns half-way. */
export function hashdeepParser({ account }: Context): LineParser {
  let exactName: string | undefined;
  let columns: Columns | undefined;

  function read(raw: string, line: number, out: ListItem[]): void {
    const text = raw.trim();
    if (text.startsWith("%%%%")) {
      if (!/^%%%% *HASHDEEP/i.test(text)) columns = columnsOf(text, account);
    } else if (isComment(text) || isBlank(text)) {
      exactName = exactNameIn(text) ?? exactName;
    } else if (columns) {
      const outcome = readCells(text.split(","), line, columns);
      const row = outcome as ListRow;
      if (exactName !== undefined && row.path === printable(exactName).trim()) row.path = exactName;
      exactName = undefined;
      account.take(namesPiece(row.path) ? pieceOfFile : outcome, out);
    } else if (!isTitle(text)) {
      out.push(problemAt(line, text, 'the line comes before the "%%%% size,..." line that names the columns'));
    }
  }
  return { format: "hashdeep", read };
}

function columnsOf(header: string, account: Account): Columns {
  const names = header.slice("%%%%".length).trim().split(",");
  const columns = namedColumns(names);
  accountForColumns(columns, (index) => `column ${quoted(names[index] ?? "")}`, account);
  if (columns.hashes.length > 0) return { ...columns, exact: true };
  throw badList(`${quoted(header)} names no MD5, SHA-1 or SHA-256 column; run hashdeep with -c md5,sha1,sha256`);
}
