import { messageOf, quoted } from "../../../domain/index.ts";
import type { Context } from "../containers/source.ts";
import { problemAt } from "../problems.ts";
import { isBlank, isComment, isTitle } from "../text/prose.ts";
import type { LineParser, ListItem, ListProblem } from "../types.ts";
import { parseJson } from "./flatten.ts";
import { JsonRows } from "./rows.ts";
import { JsonWalker, rootScope } from "./walk.ts";

/** One JSON object a line. A line that cannot be parsed is one problem. */
export function ndjsonParser(context: Context): LineParser {
  const rows = new JsonRows(context);
  const walker = new JsonWalker(rows, context);
  let started = false;

  function readLine(text: string, line: number): ListProblem | undefined {
    if (!text.startsWith("{")) {
      const isProse = isBlank(text) || isComment(text) || (!started && isTitle(text));
      return isProse ? undefined : problemAt(line, text, "expected a JSON object");
    }
    started = true;
    let value: unknown;
    try {
      value = parseJson(text);
    } catch (error) {
      return problemAt(line, text, `the line is not valid JSON (${quoted(messageOf(error))})`);
    }
    walker.visit(value, rootScope, line);
    return undefined;
  }
  return {
    format: "ndjson",
    read(raw: string, line: number, out: ListItem[]) {
      const problem = readLine(raw.trim(), line);
      if (problem) rows.add(problem);
      rows.drainInto(out);
    },
    end: (out) => rows.end(out),
  };
}
