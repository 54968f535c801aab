import type { Algorithm } from "../../../domain/index.ts";
import { digestOf, hexOf, holdsHash, resemblesHash, unwrapped } from "../hash-value.ts";
import { flatten, parseJson } from "../json/flatten.ts";
import { meaningOf, meaningOfType } from "../labels.ts";

/** All that one cell holds. */
export interface CellContent {
  digests: string[];
  /** From MISP's `name|hash`. */
  path?: string;
  /** The label of a value that is no file's digest. */
  otherLabel?: string;
  /** The first value that should have been a digest. */
  damaged?: { text: string; declared?: Algorithm };
}

const placeholder =
  /^(?:[-–—?]+|0|n\/?a|n\.a\.|nan|null|nil|none|unknown|not? (?:available|applicable|found|hash(?:ed)?)|\[\]|\{\}|)$/i;
const token =
  /(?:([A-Za-z][\w./-]{1,40})['"]?\s*(?::|=(?![=\s,;]|$))\s*['"]?)?([^\s,;|'"[\]{}()]+)(?:\s*\(([^()]{1,60})\))?/g;
const integrity = /^(md5|sha\d+)-(.{22,})$/i;

export function isPlaceholder(text: string): boolean {
  return placeholder.test(text.trim());
}

/** Reads a cell that is more than one hash: a list of them, `MD5=…,IMPHASH=…`, `name|hash`, JSON, or base64. */
export function readCell(raw: string, declared?: Algorithm): CellContent {
  const text = unwrapped(raw);
  const content: CellContent = { digests: [] };
  if (isPlaceholder(text)) return content;
  const bar = text.lastIndexOf("|");
  const name = text.slice(0, Math.max(bar, 0));
  const named = name && !/^[{[]|[0-9a-f]{32}\||^\w+[=:]\w{16}/i.test(name) && hexOf(text.slice(bar + 1), declared);
  if (named && (!hexOf(name) || (declared && !hexOf(name, declared)))) return { digests: [named], path: name };
  for (const [label, value] of valuesOfJson(text) ?? valuesOfText(text)) take(label, value, declared, content);
  // Words without any hash are shown whole.
  if (content.digests.length === 0 && !holdsHash(text) && (content.damaged || !content.otherLabel))
    content.damaged = { text, declared };
  return content;
}

type LabelledValue = [label: string | undefined, value: string];

function take(label: string | undefined, text: string, declared: Algorithm | undefined, content: CellContent): void {
  const meaning = label === undefined ? undefined : meaningOfType(label);
  if (meaning && meaning.kind !== "digest") {
    if (meaning.kind === "other" || !resemblesHash(text)) content.otherLabel ??= label;
    else content.damaged ??= { text: `${label}=${text}` };
    return;
  }
  const algorithm = meaning?.algorithm ?? declared;
  const hex = digestOf(text, algorithm);
  if (hex) content.digests.push(hex);
  else if (!isPlaceholder(text) && !/^(?:\/|and|or)$/.test(text)) content.damaged ??= { text, declared: algorithm };
}

function valuesOfText(text: string): LabelledValue[] {
  // The dots of a hash that a console cut short must stay with it.
  const joined = text.replace(/ (?=\.\.|…)/g, "").replace(/(?<=[0-9a-f]{32})\/(?=[0-9a-f]{32})/gi, " ");
  return [...joined.matchAll(token)].map(([whole, label, value = "", remark]): LabelledValue => {
    if (value.startsWith("//")) return [undefined, whole];
    const [, algorithm, digits] = integrity.exec(value) ?? [];
    if (digits) return [algorithm, digits];
    return [label ?? (remark && meaningOf(remark).kind === "other" ? remark : undefined), value];
  });
}

function valuesOfJson(text: string): LabelledValue[] | undefined {
  if (!/^(?:\{\s*"|\[\s*\{)/.test(text)) return undefined;
  try {
    const { names, cells } = flatten({ hashes: parseJson(text), path: "" });
    return names.flatMap((name, at): LabelledValue[] => {
      const meaning = meaningOf(name);
      if (meaning.kind === "digest")
        return valuesOfText(cells[at] ?? "").map(([label, value]) => [label ?? name, value]);
      return meaning.kind === "other" ? [[name, ""]] : [];
    });
  } catch {
    return undefined;
  }
}
