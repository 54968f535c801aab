import { messageOf, quoted } from "../../../domain/index.ts";
import { resemblesHash } from "../hash-value.ts";
import { problemAt } from "../problems.ts";
import { type Columns, namedColumns } from "../table/columns.ts";
import { inferColumns } from "../table/infer.ts";
import { readCells } from "../table/row.ts";
import type { LineParser, ListItem } from "../types.ts";
import { isBlank, isComment, isTitle } from "./prose.ts";

type JsonObject = Record<string, unknown>;

const groupOfHashes = /^(?:file|hash|hashes|digests?|checksums?)$/i;
const mostShapes = 1000;

/** One JSON object a line. Keys are understood as the names of columns are. */
export function ndjsonParser(forImport: boolean): LineParser {
  const columnsOfShape = new Map<string, Columns>();
  let started = false;

  function columnsFor(names: string[]): Columns {
    const shape = JSON.stringify(names);
    const known = columnsOfShape.get(shape);
    if (known) return known;
    if (columnsOfShape.size >= mostShapes) columnsOfShape.clear();
    const columns = { ...namedColumns(names), forImport, verbatim: true };
    if (shape.length < 4096) columnsOfShape.set(shape, columns);
    return columns;
  }

  function readObject(object: JsonObject, text: string, line: number): ListItem {
    const failure = object.error ? String((object.error as JsonObject).message ?? JSON.stringify(object.error)) : "";
    const failed = (): ListItem => problemAt(line, text, `the line records an error, not a file: ${quoted(failure)}`);
    if (failure && forImport) return failed();
    const names: string[] = [];
    const cells: string[] = [];
    flatten(object, names, cells, 2);
    const named = columnsFor(names);
    if (named.hashes.length > 0) return readCells(cells, line, named);
    if (failure && !cells.some(resemblesHash)) return failed();
    const inferred = inferColumns([cells], names);
    if (typeof inferred === "object") return readCells(cells, line, { ...inferred, forImport, verbatim: true });
    return problemAt(line, text, inferred ?? 'the object has no key such as "md5", "sha1", "sha256" or "hash"');
  }

  function read(raw: string, line: number, out: ListItem[]): void {
    const text = raw.trim();
    if (!text.startsWith("{")) {
      if (isBlank(text) || isComment(text) || (!started && isTitle(text))) return;
      out.push(problemAt(line, text, "expected a JSON object"));
      return;
    }
    started = true;
    try {
      out.push(readObject(JSON.parse(text), text, line));
    } catch (error) {
      out.push(problemAt(line, text, `the line is not valid JSON (${quoted(messageOf(error))})`));
    }
  }
  return { format: "ndjson", read };
}

/** Other nested objects are left alone: they describe parents, signers and the like, not this file. */
function flatten(object: JsonObject, names: string[], cells: string[], depth: number): void {
  for (const [name, value] of Object.entries(object)) {
    const isGroup = typeof value === "object" && value !== null && !Array.isArray(value);
    if (isGroup && depth > 0 && groupOfHashes.test(name)) {
      flatten(value as JsonObject, names, cells, depth - 1);
    } else {
      names.push(name);
      cells.push(typeof value === "string" ? value : JSON.stringify(value ?? undefined) || "");
    }
  }
}
