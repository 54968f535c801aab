import { algorithmNamed, namesOtherHex } from "../algorithm-names.ts";
import { resemblesHash } from "../hash-value.ts";

/** The parts of one line of a checksum list. The hash is not yet checked. */
export interface ChecksumLine {
  style: "bare" | "checksums" | "tagged" | "md5deep";
  hash: string;
  /** What the line calls its algorithm. */
  label?: string;
  path?: string;
  size?: number;
  /** More hashes follow, where a name would be set off by two spaces. */
  crowded?: boolean;
}

const tagStart = /^([A-Za-z][\w/-]{1,24}) ?\(/;
const sizeFirst = /^(\d{1,15}) {2}(\S{16,}) [ *](.+)$/s;
const labelFirst = /^([A-Za-z][\w-]{1,24})(?: ?[:=]\s*|\s+)(\S+)\s*(.*)$/s;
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
  return splitTagged(text) ?? splitSizeFirst(text) ?? splitLabelFirst(text) ?? splitHashFirst(text);
}

function splitTagged(text: string): ChecksumLine | undefined {
  const start = tagStart.exec(text);
  if (!start) return undefined;
  // A name may hold ") = " but a hash cannot, so the last equals sign is the one.
  const equals = text.lastIndexOf("=");
  const before = text.slice(0, Math.max(equals, 0)).trimEnd();
  if (!before.endsWith(")")) return undefined;
  return { style: "tagged", label: start[1], path: before.slice(start[0].length, -1), hash: text.slice(equals + 1) };
}

function splitSizeFirst(text: string): ChecksumLine | undefined {
  const [, size, hash, path] = sizeFirst.exec(text) ?? [];
  return hash && resemblesHash(hash) ? { style: "md5deep", size: Number(size), hash, path } : undefined;
}

function splitLabelFirst(text: string): ChecksumLine | undefined {
  const [, label, hash, path] = labelFirst.exec(text) ?? [];
  if (!label || !hash || !resemblesHash(hash) || !(algorithmNamed(label) || namesOtherHex(label))) return undefined;
  return { style: "tagged", label, hash, path };
}

function splitHashFirst(text: string): ChecksumLine {
  const [, hash = text, gap = "", rest] = hashFirst.exec(text) ?? [];
  if (rest === undefined) return { style: "bare", hash };
  if (/^(?:\.{3}|…)(?:\s|$)/.test(rest)) return { style: "checksums", hash: `${hash}…` };
  if (gap.length === 2) return { style: "checksums", hash, path: rest };
  if (rest.startsWith("#")) return { style: "bare", hash };
  return {
    style: "checksums",
    hash,
    path: rest,
    crowded: resemblesHash(hash) && /^"?[0-9a-f]{32,}"?(?:\s|$)/i.test(rest),
  };
}
