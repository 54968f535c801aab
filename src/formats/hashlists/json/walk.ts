import { quoted } from "../../../domain/index.ts";
import { nameKeyOf, namesOtherAlgorithm } from "../algorithm-names.ts";
import type { Context } from "../containers/source.ts";
import { hexOf, holdsHash, resemblesHash } from "../hash-value.ts";
import { meaningOf, meaningOfType, topicOf } from "../labels.ts";
import { problemAt } from "../problems.ts";
import { isWanted, wantedColumns } from "../table/choose.ts";
import { isBadVerdict, markColumns } from "../table/marks.ts";
import { badList } from "../types.ts";
import { type Flat, flatten, isObject, type JsonObject } from "./flatten.ts";
import { isFileName, isMap } from "./maps.ts";
import { mispFile, mispObjection, warningListObjection } from "./misp.ts";
import type { JsonRows } from "./rows.ts";
import { isStixIndicator, readStixIndicator } from "./stix.ts";

/** What the surroundings of a value say of it. */
export interface Scope {
  /** The keys that lead here, with `*` for those of a map. */
  place: string;
  /** Why its hashes are not those of files. */
  objection?: string;
  /** What the list as a whole calls its hashes, for those that have no label of their own. */
  title?: string;
  path?: string;
  bad?: boolean;
  depth: number;
}

export const rootScope: Scope = { place: "", depth: 0 };
export const deepestNesting = 200;
/** Where a document's builder keeps the line on which an object starts, or those of an array's items. */
export const lines = Symbol("lines");
export type Located = { [lines]?: number | number[] };

// What wrote a CycloneDX document is no part of what it describes.
const toolsOfBom = /^metadata\.tools\b/;
const vicCategories =
  "Project VIC's categories differ by country and are not kept; only --verdict says what these files are";

/** Finds the records in JSON of any shape, and hands them to `rows`. */
export class JsonWalker {
  private readonly wanted: readonly string[];
  /** Places that have held a map. One line of such a list may have only keys that look like fields. */
  private readonly maps = new Set<string>();

  constructor(
    private readonly rows: JsonRows,
    private readonly context: Context,
  ) {
    this.wanted = wantedColumns(context);
  }

  visit(value: unknown, scope: Scope, outerLine: number): void {
    if (scope.depth > deepestNesting) throw badList(`the JSON is nested more than ${deepestNesting} deep`);
    if (typeof value === "string") this.visitString(value, scope, outerLine);
    else if (Array.isArray(value)) {
      const itemLines = (value as Located)[lines] as number[] | undefined;
      const inner = { ...scope, depth: scope.depth + 1 };
      for (const [at, item] of value.entries()) {
        const line = itemLines?.[at] ?? outerLine;
        if (isTuple(item)) this.visitTuple(item, inner, line);
        else this.visit(item, inner, line);
      }
    } else if (isObject(value)) {
      const line = ((value as Located)[lines] as number | undefined) ?? outerLine;
      if (this.isMapAt(value, scope.place)) this.visitMap(value, scope, line);
      else this.visitObject(value, scope, line);
    }
  }

  isMapAt(object: JsonObject, place: string): boolean {
    const wasMap =
      this.maps.has(place) && Object.values(object).every((value) => typeof value !== "string" || holdsHash(value));
    if (!wasMap && (this.wanted.some((it) => it in object) || !isMap(object, place))) return false;
    if (this.maps.size < 1000) this.maps.add(place);
    return true;
  }

  /** The scope of what an object has under a key. `flat` is the object's own fields. */
  scopeOf(object: JsonObject, { names, cells }: Flat, name: string, scope: Scope): Scope {
    const place = scope.place ? `${scope.place}.${name}` : name;
    const key = name.slice(name.lastIndexOf(".") + 1);
    const hasOwnDigest = names.some((it, at) => meaningOf(it).kind === "digest" && holdsHash(cells[at] ?? ""));
    const meaning = meaningOf(name);
    // Beside a file's own digest, other lists are of its signers, relatives or parts unless they say otherwise.
    const isAside = hasOwnDigest && meaningOf(key).kind === "unclear" && !/file|member|sample/i.test(key);
    const objection =
      this.wanted.length === 0 && (meaning.kind === "other" || isAside || toolsOfBom.test(place))
        ? `under ${quoted(name)}`
        : undefined;
    const marks = markColumns(names.map(nameKeyOf));
    const isMarked =
      isBadVerdict(String(object.verdict)) || marks.some(({ index, saysBad }) => saysBad(cells[index] ?? ""));
    const type =
      typeof object.type === "string" && meaningOfType(object.type).kind === "other" && object.type !== "string"
        ? object.type
        : undefined;
    const title = [object.name, object.title, object.description].find(
      (it) => typeof it === "string" && topicOf(it) === "other",
    );
    return {
      place,
      objection:
        scope.objection ?? objection ?? mispObjection(object) ?? (hasOwnDigest ? undefined : otherAlgorithmOf(object)),
      title:
        (title as string | undefined) ??
        warningListObjection(object) ??
        (meaningOf(type ?? "").kind === "other" ? type : undefined) ??
        scope.title,
      // Malware bundles innocent files, so only a mere list passes its mark on.
      bad: scope.bad || isBadVerdict(key) || (isMarked && !hasOwnDigest),
      depth: scope.depth + 1,
    };
  }

  scopeInMap(key: string, scope: Scope): Scope {
    return {
      ...scope,
      place: scope.place ? `${scope.place}.*` : "*",
      path: /^\d{1,9}$/.test(key) ? "" : key,
      depth: scope.depth + 1,
    };
  }

  private visitObject(object: JsonObject, scope: Scope, line: number): void {
    const objection = scope.objection ?? mispObjection(object);
    if (!objection && isStixIndicator(object)) {
      this.context.account.read("the patterns of STIX indicators", "the digests of files");
      for (const outcome of readStixIndicator(object, line)) this.rows.add(outcome);
      return;
    }
    if ("MediaID" in object && this.context.forImport && !this.context.notes.includes(vicCategories))
      this.context.notes.push(vicCategories);
    const flat = flatten(mispFile(object) ?? object, (inner, name) => this.standsAlone(inner, name, scope));
    const { names, cells, nested } = flat;
    const { place, path, bad } = scope;
    if (objection) {
      if (cells.some((cell) => hexOf(cell))) this.rows.add(objection);
    } else if (names.length > 0) {
      const isWrapper = (nested.length > 0 && !("value" in object)) || (place.includes(".") && !("value" in object));
      this.rows.add({ place, names, cells, line, path, bad, isWrapper });
    }
    for (const [name, value] of nested) {
      if (mayHoldRecords(value)) this.visit(value, this.scopeOf(object, flat, name, scope), line);
    }
  }

  /** A map, or an object with a type or attributes of its own, is no part of the record around it. */
  private standsAlone(inner: JsonObject, name: string, scope: Scope): boolean {
    if (
      "Attribute" in inner ||
      "Object" in inner ||
      isStixIndicator(inner) ||
      /(?:^|\.)\d+$/.test(name) ||
      isFileName(name.slice(name.indexOf(".") + 1))
    )
      return true;
    return this.isMapAt(inner, scope.place ? `${scope.place}.${name}` : name);
  }

  private visitMap(map: JsonObject, scope: Scope, line: number): void {
    for (const [key, value] of Object.entries(map)) {
      const inner = this.scopeInMap(key, scope);
      if (!hexOf(key) || (typeof value === "string" && hexOf(value))) this.visit(value, inner, line);
      else if (
        isObject(value) &&
        flatten(value).names.some((name) => meaningOf(name).kind === "digest" && !/^hash$/i.test(name))
      ) {
        this.visit(
          { "key.hash": this.objectionToBare(scope) ? "" : key, ...value },
          { ...inner, path: undefined },
          line,
        );
      } else {
        const objection = this.objectionToBare(scope);
        const described =
          typeof value === "string" ? (isBadVerdict(value) ? { verdict: value } : { name: value }) : value;
        if (objection) this.rows.add(objection);
        else
          this.visitObject({ ...(isObject(described) && described), hash: key }, { ...inner, path: undefined }, line);
      }
    }
  }

  /** A row of a table without a header, such as `["a.txt", "HASH"]`. */
  private visitTuple(cells: unknown[], scope: Scope, line: number): void {
    const texts = cells.filter((cell) => typeof cell === "string");
    const hashes = texts.filter(resemblesHash);
    const type = texts.find(
      (text) => !hashes.includes(text) && !isFileName(text) && meaningOfType(text).kind !== "unclear",
    );
    const objection = this.objectionToBare(scope);
    if (objection) this.rows.add(objection);
    else if (new Set(hashes.map((hash) => hash.length)).size < hashes.length)
      this.rows.add(problemAt(line, texts.join(), "the row holds several hashes of one length, and no labels"));
    else {
      const row = [type ?? "", hashes.join(), texts.find(isFileName) ?? ""];
      this.rows.add({
        place: `${scope.place}[]`,
        names: ["type", "value", "path"],
        cells: row,
        line,
        bad: scope.bad || texts.some(isBadVerdict),
      });
    }
  }

  /** A string in an array, or under the name of a file. */
  private visitString(text: string, scope: Scope, line: number): void {
    const { place, path, bad } = scope;
    const key = labelOf(place);
    const meaning = meaningOf(key);
    const isSaid = meaning.kind === "digest" || path !== undefined;
    const objection = this.objectionToBare(scope);
    if (objection) {
      if (hexOf(text)) this.rows.add(objection);
    } else if (isSaid || /[0-9a-f]{16}/i.test(text) || /^(?:|list|iocs|indicators)$/i.test(key)) {
      const name = meaning.kind === "digest" && meaning.algorithm ? meaning.algorithm : isSaid ? "hash" : "indicator";
      this.rows.add({ place, names: [this.wanted[0] ?? name], cells: [text], line, path, bad });
    }
  }

  /** Why hashes without a label of their own are not read here, if they are not. */
  private objectionToBare({ place, objection, title, path }: Scope): string | undefined {
    const key = labelOf(place);
    if (this.wanted.length > 0)
      return isWanted(key, this.wanted) || isWanted(place, this.wanted) ? undefined : `under ${quoted(place)}`;
    if (objection || path !== undefined) return objection;
    if (title !== undefined) return `under ${quoted(title)}`;
    if (key === "" || meaningOf(key).kind !== "unclear" || /^(?:allow|block|deny|white|black)_?list$/i.test(key))
      return undefined;
    return `under ${quoted(key)}, which does not say that they are files`;
  }
}

function isTuple(item: unknown): item is unknown[] {
  if (!Array.isArray(item) || item.some((cell) => typeof cell === "object" && cell !== null)) return false;
  const isHash = (cell: unknown): boolean => typeof cell === "string" && resemblesHash(cell);
  return item.some(isHash) && !item.every(isHash);
}

/** A manifest may name its algorithm once, for all that it holds. */
function otherAlgorithmOf(object: JsonObject): string | undefined {
  const named = object.algorithm ?? object.alg ?? object.hash_algorithm ?? object.hashAlgorithm ?? object.hash_type;
  return typeof named === "string" && namesOtherAlgorithm(named) ? `of type ${quoted(named)}` : undefined;
}

/** The last key of a place that is no map's. */
function labelOf(place: string): string {
  return place.split(".").findLast((key) => key !== "*") ?? "";
}

function mayHoldRecords(value: object): boolean {
  return (
    !Array.isArray(value) ||
    value.some((item) => typeof item === "object" || (typeof item === "string" && item.length >= 16))
  );
}
