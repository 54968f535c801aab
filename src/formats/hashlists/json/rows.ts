import { quoted } from "../../../domain/index.ts";
import { type Outcome, withoutHash } from "../account.ts";
import type { Context } from "../containers/source.ts";
import { hexOf, holdsHash, resemblesHash } from "../hash-value.ts";
import { meaningOf } from "../labels.ts";
import { problemAt } from "../problems.ts";
import { accountForColumns, chooseColumns, isWanted, wantedColumns } from "../table/choose.ts";
import { type Columns, type HashColumn, isPathName, namedColumns } from "../table/columns.ts";
import { isBadRow, readCells } from "../table/row.ts";
import type { ListItem } from "../types.ts";

/** An object as a row, before anything says which of its keys to read. */
export interface JsonRecord {
  /** The keys that lead to it. All records of one place are one table. */
  place: string;
  names: string[];
  cells: string[];
  line: number;
  /** From the key of a map. */
  path?: string;
  /** What it lies in is marked as malicious. */
  bad?: boolean;
  /** It only holds others, so it is no row if it has no hash. */
  isWrapper?: boolean;
}

/** What was decided for one place. */
interface Table {
  /** Every key that the decision saw, with how it is read if it is. */
  keys: Map<string, Omit<HashColumn, "index"> | undefined>;
  subject?: string;
  typeKey?: string;
  shapes: Map<string, Columns>;
  latest?: { names: string[]; columns: Columns };
}

const surveyed = 1000;
const mostShapes = 1000;
const mostKeys = 2000;

/** Turns records into rows. It holds the first ones back, so that the layout is decided once, from all of them. */
export class JsonRows {
  private readonly tables = new Map<string, Table>();
  private readonly wanted: readonly string[];
  private held: (JsonRecord | Outcome)[] | undefined = [];
  private ready: ListItem[] = [];

  constructor(private readonly context: Context) {
    this.wanted = wantedColumns(context);
  }

  add(item: JsonRecord | Outcome): void {
    if (!this.held) this.context.account.take(isRecord(item) ? this.read(item) : item, this.ready);
    else if (this.held.push(item) >= surveyed) this.release();
  }

  drainInto(out: ListItem[]): void {
    if (this.ready.length === 0) return;
    for (const item of this.ready) out.push(item);
    this.ready = [];
  }

  end(out: ListItem[]): void {
    this.release();
    this.drainInto(out);
  }

  private release(): void {
    const held = this.held ?? [];
    this.held = undefined;
    for (const [place, records] of Map.groupBy(held.filter(isRecord), (record) => record.place))
      this.decide(place, records);
    for (const item of held) this.add(item);
  }

  private decide(place: string, records: JsonRecord[]): Table {
    const names = [...new Set(records.flatMap((record) => record.names))].slice(0, mostKeys);
    const rows = records.map((record) => names.map((name) => record.cells[record.names.indexOf(name)] ?? ""));
    const wanted = this.wanted.map((it) => names.find((name) => isWanted(`${place}.${name}`, [it])) ?? it);
    const { hashes, type } = chooseColumns(names, rows, wanted);
    const keys: Table["keys"] = new Map(names.map((name, at) => [name, hashes.find(({ index }) => index === at)]));
    const meaning = hashes[0] && meaningOf(names[hashes[0].index] as string);
    const subject = meaning?.kind === "digest" ? meaning.subject : undefined;
    const table: Table = { keys, subject, typeKey: names[type ?? -1], shapes: new Map() };
    if (this.tables.size >= mostShapes) this.tables.clear();
    this.tables.set(place, table);
    return table;
  }

  private columnsFor(record: JsonRecord): Columns {
    const { place, names, cells } = record;
    let table = this.tables.get(place) ?? this.decide(place, [record]);
    // The first hash may come long after the first records.
    if (table.subject === undefined && !table.keys.values().some(Boolean) && cells.some(holdsHash))
      table = this.decide(place, [record]);
    const { latest } = table;
    if (latest?.names.length === names.length && latest.names.every((name, at) => name === names[at]))
      return latest.columns;
    const shape = names.join("\0");
    const columns = table.shapes.get(shape) ?? this.columnsOfShape(table, record);
    if (table.shapes.size >= mostShapes) table.shapes.clear();
    if (shape.length < 16_384) table.shapes.set(shape, columns);
    table.latest = { names, columns };
    return columns;
  }

  private columnsOfShape({ keys, subject = "", typeKey }: Table, { place, names, cells }: JsonRecord): Columns {
    const hashes = names.flatMap((name, index): HashColumn[] => {
      const decided = keys.get(name);
      if (keys.has(name)) return decided ? [{ ...decided, index }] : [];
      if (this.wanted.length > 0) return isWanted(name, this.wanted) ? [{ index }] : [];
      // A key that the first records lacked is read only if its name leaves no doubt.
      const meaning = meaningOf(name);
      const isPlain = meaning.kind === "digest" && meaning.subject === subject;
      const standsAlone = !names.some((other) => other !== name && keys.get(other));
      return isPlain && (meaning.algorithm || standsAlone) ? [{ index, algorithm: meaning.algorithm }] : [];
    });
    // Beside `process.hash.md5`, the path is `process.executable`.
    const first = names[hashes[0]?.index ?? -1] ?? "";
    const owner = first.replace(/(?:(?:^|\.)(?:hash(?:es)?|checksums?|digests?))?(?:^|\.)[^.]*$/i, "");
    const roles = namedColumns(
      names.map((name) => (owner && name.startsWith(`${owner}.`) ? name.slice(owner.length + 1) : name)),
    );
    const unread = names.flatMap((name, index) =>
      hashes.some((it) => it.index === index) || isPathName(name) ? [] : [index],
    );
    const columns: Columns = {
      ...roles,
      hashes,
      unread,
      type: typeKey !== undefined && names.includes(typeKey) ? names.indexOf(typeKey) : roles.type,
      path: hashes.some(({ index }) => index === roles.path) ? undefined : roles.path,
      typesAreComplete: names.includes("to_ids") || /(?:^|\.)Attribute$/.test(place),
      chosenByUser: this.wanted.length > 0,
      forImport: this.context.forImport,
      hasHeader: true,
      listsFiles: false,
      verbatim: true,
    };
    const shown = { ...columns, unread: unread.filter((index) => hexOf(cells[index] ?? "")) };
    accountForColumns(
      shown,
      (index) => `key ${quoted([place, names[index]].filter(Boolean).join("."))}`,
      this.context.account,
    );
    return columns;
  }

  private read(record: JsonRecord): Outcome | undefined {
    const { cells, line, path, bad, isWrapper } = record;
    const columns = this.columnsFor(record);
    const failure = record.place === "" ? failureOf(record) : undefined;
    if (failure && (this.context.forImport || !cells.some(resemblesHash)))
      return problemAt(line, cells.join(), `the line records an error, not a file: ${quoted(failure)}`);
    if (isWrapper && columns.hashes.length === 0) return undefined;
    const outcome = readCells(cells, line, columns);
    if (outcome === withoutHash && isWrapper) return undefined;
    if (typeof outcome === "string" || isBadRow(outcome) || !(path || bad)) return outcome;
    for (const row of Array.isArray(outcome) ? outcome : [outcome]) {
      if (path) row.path = path;
      if (bad) row.bad = true;
    }
    return outcome;
  }
}

function isRecord(item: JsonRecord | Outcome): item is JsonRecord {
  return typeof item === "object" && "cells" in item;
}

function failureOf({ names, cells }: JsonRecord): string | undefined {
  const at = names.includes("error.message")
    ? names.indexOf("error.message")
    : names.findIndex((name) => /^error(?:\.|$)/.test(name));
  const text = cells[at];
  return text && text !== "false" && text !== "0" ? text : undefined;
}
