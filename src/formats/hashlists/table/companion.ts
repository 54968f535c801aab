import { printable } from "../../../domain/index.ts";
import { nameKeyOf } from "../algorithm-names.ts";
import { codecExtensions } from "../containers/extensions.ts";
import { openSource } from "../containers/opened.ts";
import type { Context, Source } from "../containers/source.ts";
import { problemAt } from "../problems.ts";
import { decodeText } from "../text/decode.ts";
import { linesOf } from "../text/lines.ts";
import { isBlank, isComment } from "../text/prose.ts";
import { badList, type ListProblem } from "../types.ts";
import { RecordSplitter, recordsIn } from "./records.ts";

export interface Companion {
  /** In lower case. It may also be compressed. */
  name: string;
  /** The columns that it must have, as `nameKeyOf` spells them. */
  needs: string[];
  onRow(fields: Record<string, string>): void;
}

/** Reads a table that lies beside a list and describes it. Returns its problems, or undefined if it is not there. */
export async function readCompanion(
  companion: Companion,
  list: Source,
  context: Context,
): Promise<ListProblem[] | undefined> {
  let found = await list.sibling(companion.name);
  for (const extension of codecExtensions) found ??= await list.sibling(companion.name + extension);
  if (!found) return undefined;
  const member = printable(found.name);
  const problems: ListProblem[] = [];
  const { head, bytes } = await openSource(found, context);
  let splitter: RecordSplitter | undefined;
  let line = 0;
  for await (const lines of linesOf(decodeText(head, bytes))) {
    for (const text of lines) {
      line++;
      if (splitter) splitter.read(text, line);
      else splitter = splitterUnder(text, companion, (problem) => problems.push({ ...problem, member }));
    }
  }
  if (!splitter) throw badList(`${member} has no header with the columns ${companion.needs.join(", ")}`);
  splitter.end();
  return problems;
}

/** A splitter for the rows under this line, if it is the header. */
function splitterUnder(
  header: string,
  companion: Companion,
  report: (problem: ListProblem) => void,
): RecordSplitter | undefined {
  for (const separator of [",", ";", "\t"]) {
    const keys = recordsIn([header], separator)[0]?.cells.map(nameKeyOf) ?? [];
    if (!companion.needs.every((key) => keys.includes(key))) continue;
    return new RecordSplitter(separator, {
      record(cells, line) {
        const values = cells.map((cell) => cell.trim());
        if (values.every(isBlank) || isComment(values[0] ?? "")) return;
        if (values.length < keys.length || values.slice(keys.length).some((value) => value !== "")) {
          report(problemAt(line, cells.join(separator), `the row has ${cells.length} columns, not ${keys.length}`));
        } else {
          companion.onRow(Object.fromEntries(keys.map((key, index) => [key, values[index] as string])));
        }
      },
      unclosed: (text, line) => report(problemAt(line, text, "a quote opens on this line and is never closed")),
    });
  }
  return undefined;
}
