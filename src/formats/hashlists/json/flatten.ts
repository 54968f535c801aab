import { nameKeyOf } from "../algorithm-names.ts";
import { hexOf } from "../hash-value.ts";
import { meaningOf } from "../labels.ts";

export type JsonObject = Record<string, unknown>;

/** An object as a row of a table. Nested keys are joined by dots. */
export interface Flat {
  names: string[];
  cells: string[];
  /** The lists and maps inside it, which may hold records of their own. */
  nested: [name: string, value: object][];
}

const stringOrNotANumber = /"(?:[^"\\]|\\.)*"|NaN|-?Infinity/g;
const algorithmKey = /^(?:alg|algo|algorithm|type|hashtype|name|kind)$/;
const valueKey = /^(?:content|value|checksumvalue|checksum|hash|hashvalue|digest)$/;
const pathKey = /^(?:path|file_?name|file_?path|full_?path)$/i;
const deepest = 8;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Also takes the NaN and Infinity that Python writes. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (!/NaN|Infinity/.test(text)) throw error;
    return JSON.parse(text.replace(stringOrNotANumber, (found) => (found.startsWith('"') ? found : "null")));
  }
}

/** `standsAlone` picks the inner objects that are not part of this record. */
export function flatten(object: JsonObject, standsAlone?: (inner: JsonObject, name: string) => boolean): Flat {
  const flat: Flat = { names: [], cells: [], nested: [] };
  function add(name: string, cell: string): void {
    flat.names.push(name);
    flat.cells.push(cell);
  }
  function addAll(from: JsonObject, prefix: string, depth: number): void {
    for (const key in from) {
      const value = from[key];
      const name = prefix + key;
      if (typeof value !== "object") add(name, String(value));
      else if (value === null) add(name, "");
      else if (addDigests(name, value, from)) continue;
      else if (isObject(value) && depth < deepest && !standsAlone?.(value, name)) addAll(value, `${name}.`, depth + 1);
      else {
        if (/^(?:tags|labels|indicator_types)$/i.test(key)) add(name, JSON.stringify(value));
        flat.nested.push([name, value]);
      }
    }
  }
  /** Takes a list of the digests of one file, such as `[{"alg": "MD5", "content": …}, …]`. */
  function addDigests(name: string, value: object, owner: JsonObject): boolean {
    if (meaningOf(name.slice(name.lastIndexOf(".") + 1)).kind !== "digest") return false;
    const items = Array.isArray(value) ? value : [value];
    const pairs = items.slice(0, 50).flatMap((item) => pairOf(item) ?? []);
    const isOneFile = new Set(pairs.map(({ algorithm }) => algorithm)).size === items.length;
    if (isOneFile && (items.length === 1 || Object.keys(owner).length > 1)) {
      for (const { algorithm, digest } of pairs) add(`${name}.${algorithm}`, digest);
      return true;
    }
    const lengths = items.slice(0, 3).flatMap((item) => (typeof item === "string" && hexOf(item)?.length) || []);
    if (new Set(lengths).size < items.length || !Object.keys(owner).some((key) => pathKey.test(key))) return false;
    add(name, items.join());
    return true;
  }
  addAll(object, "", 0);
  return flat;
}

function pairOf(item: unknown): { algorithm: string; digest: string } | undefined {
  if (!isObject(item) || Object.keys(item).length !== 2) return undefined;
  const find = (shape: RegExp): unknown => Object.entries(item).find(([key]) => shape.test(nameKeyOf(key)))?.[1];
  const [algorithm, digest] = [find(algorithmKey), find(valueKey)];
  if (typeof algorithm !== "string" || typeof digest !== "string" || algorithm.includes(".")) return undefined;
  const { kind } = meaningOf(algorithm);
  return kind === "digest" || kind === "other" ? { algorithm, digest } : undefined;
}
