import { algorithmNamed, namesOtherAlgorithm } from "../algorithm-names.ts";
import { digestOf, hexOf, holdsHash, resemblesHash } from "../hash-value.ts";
import { meaningOfType } from "../labels.ts";

/** The parts of one line of a checksum list. The hash is not yet checked. */
export interface ChecksumLine {
  style: "bare" | "checksums" | "tagged" | "md5deep" | "name-first";
  hash: string;
  /** What the line calls its algorithm. */
  label?: string;
  path?: string;
  size?: number;
  /** The other values on the line, each with its label if it has one. */
  more?: { hash: string; label?: string }[];
}

const tagStart = /^([A-Za-z][\w/-]{1,24}) {0,12}\(/;
const sizeFirst = /^(\d{1,15}) {2}(\S{16,}) [ *](.+)$/s;
const labelFirst = /^([A-Za-z][\w-]{1,24})(?: *[:=]\s*|\s+)(\S+)\s*(.*)$/s;
const wordsFirst = /^(?:[-*•] +)?([A-Za-z][\w ()/-]{1,60}?) *[:=]\s*(\S+)\s*(.*)$/s;
const nextLabelled = /^[\s,;|/]*([A-Za-z][\w-]{1,24})(?: *[:=]\s*|\s+)([^\s,;|]+)/;
const lastHash = /\s+([0-9a-f]{8,128})$/i;
const hashFirst = /^(\S+)(?:(\s[\s*]?)(.*))?$/s;
const spacedBytes = /^[0-9a-f]{2}(?: [0-9a-f]{2}){7,}$/i;
const escapes: Record<string, string> = { "\\": "\\", n: "\n", r: "\r" };

/** Takes apart a line that is trimmed and not empty. */
export function splitChecksumLine(trimmed: string): ChecksumLine {
  // GNU tools start a line with a backslash when its name holds escapes; other lines keep their backslashes.
  if (trimmed.length < 2 || !trimmed.startsWith("\\")) return splitUnescaped(trimmed);
  const parts = splitUnescaped(trimmed.slice(1));
  return { ...parts, path: parts.path?.replace(/\\([\\nr])/g, (_, letter: string) => escapes[letter] as string) };
}

function splitUnescaped(text: string): ChecksumLine {
  if (spacedBytes.test(text)) return { style: "bare", hash: text.replaceAll(" ", "") };
  return (
    splitTagged(text) ??
    splitSizeFirst(text) ??
    splitLabelFirst(text) ??
    splitNameThenLabels(text) ??
    splitNameFirst(text) ??
    splitHashFirst(text)
  );
}

function splitTagged(text: string): ChecksumLine | undefined {
  const start = tagStart.exec(text);
  if (!start) return undefined;
  // A name may hold ") = " but a hash cannot, so the last equals sign that is no base64 padding is the one.
  const equals = text.replace(/(?<=[\w+/]{22})==?$/, "").lastIndexOf("=");
  const before = text.slice(0, Math.max(equals, 0)).trimEnd();
  if (!before.endsWith(")")) return undefined;
  return { style: "tagged", label: start[1], path: before.slice(start[0].length, -1), hash: text.slice(equals + 1) };
}

function splitSizeFirst(text: string): ChecksumLine | undefined {
  const [, size, hash, path] = sizeFirst.exec(text) ?? [];
  return hash && resemblesHash(hash) ? { style: "md5deep", size: Number(size), hash, path } : undefined;
}

function splitLabelFirst(text: string): ChecksumLine | undefined {
  for (const shape of [labelFirst, wordsFirst]) {
    const [, label, first = "", after = ""] = shape.exec(text) ?? [];
    // Sysmon leaves no space behind a comma.
    const [hash = ""] = first.split(/[,;|]/);
    if (!label || !isLabelOf(label, hash, /^[^:=]*[:=]/.test(text.slice(0, text.indexOf(first, label.length)))))
      continue;
    const more: ChecksumLine["more"] = [];
    let rest = `${first.slice(hash.length)} ${after}`;
    for (let next = nextLabelled.exec(rest); next; next = nextLabelled.exec(rest)) {
      const [whole, nextLabel = "", nextHash = ""] = next;
      if (!algorithmNamed(nextLabel) && !namesOtherAlgorithm(nextLabel) && !isLabelOf(nextLabel, nextHash, true)) break;
      more.push({ label: nextLabel, hash: nextHash });
      rest = rest.slice(whole.length);
    }
    return {
      style: "tagged",
      label,
      hash,
      more,
      path: rest.replace(/^[\s,;|]+(?:(?:file ?name|file|name|path) *[:=]\s*)?/i, ""),
    };
  }
  return undefined;
}

function splitNameThenLabels(text: string): ChecksumLine | undefined {
  const start = text.search(/[\s,;|](?:md5|sha-?(?:1|256)) ?[:=]/i);
  const name = text
    .slice(0, Math.max(start, 0))
    .replace(/^(?:file ?name|file|name|path) *[:=]/i, "")
    .trim()
    .replace(/[ ,;|:-]{1,4}$/, "");
  const parts =
    /\.\w+$/.test(name) && !/[0-9a-f]{32}\s|[,;|\t]/i.test(name) && !/[,;|\t]/.test(text.charAt(start))
      ? splitLabelFirst(text.slice(start + 1))
      : undefined;
  return parts && { ...parts, path: name };
}

/** Without a colon, only an algorithm is a label: any other word may be a file's name. */
function isLabelOf(label: string, value: string, hasColon: boolean): boolean {
  const algorithm = algorithmNamed(label);
  if (!resemblesHash(value) && !digestOf(value, algorithm)) return false;
  if (algorithm || namesOtherAlgorithm(label)) return true;
  return hasColon && meaningOfType(label).kind !== "unclear";
}

/** As `rhash --simple` writes: a name, then its hashes. */
function splitNameFirst(text: string): ChecksumLine | undefined {
  if (
    text.length > 8192 ||
    !holdsHash(text) ||
    (/^[0-9a-f]{12}|^\S+[:=]\s/i.test(text) && !/^\S*\.\S+:\s/.test(text)) ||
    resemblesHash(text.split(/\s/, 1)[0] ?? "")
  )
    return undefined;
  const hashes: string[] = [];
  let name = text;
  for (let found = lastHash.exec(name); found; found = lastHash.exec(name)) {
    // A CRC-32 or a SHA-512 may stand among them.
    if (![8, 128].includes(found[1]?.length ?? 0)) hashes.unshift(found[1] as string);
    name = name.slice(0, found.index);
  }
  const [hash, ...others] = hashes;
  if (!hash || !hashes.some((it) => hexOf(it))) return undefined;
  return {
    style: "name-first",
    hash,
    path: name.replace(/(?::| [-=])$/, ""),
    more: others.map((it) => ({ hash: it })),
  };
}

function splitHashFirst(text: string): ChecksumLine {
  const [, hash = text, gap = "", rest] = hashFirst.exec(text) ?? [];
  if (rest === undefined) return { style: "bare", hash };
  if (/^(?:\.{3}|…)(?:\s|$)/.test(rest)) return { style: "checksums", hash: `${hash}…` };
  if (gap.length === 2) return { style: "checksums", hash, path: rest };
  if (rest.startsWith("#")) return { style: "bare", hash };
  // One space sets off more hashes, and two a name, whatever that looks like.
  const [others = ""] = /^(?:"?[0-9a-f]{32,}"?(?:\s+|$))*/i.exec(rest) ?? [];
  const more = others.split(/\s+/).flatMap((it) => (it === "" ? [] : [{ hash: it }]));
  return { style: "checksums", hash, path: rest.slice(others.length).replace(/^- (?=.)/, ""), more };
}
