// Control characters, line separators, and the bidirectional marks that reorder what a terminal shows.
const unprintable = /[\p{Cc}\p{Cs}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;

const beyondPlainAscii = /[^ -~]/;

/** Makes users' text safe for one line of a terminal. */
export function printable(text: string): string {
  if (!beyondPlainAscii.test(text)) return text;
  return text.replace(unprintable, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x80 ? escapedByte(code) : `\\u${code.toString(16).padStart(4, "0")}`;
  });
}

/** Users' text as it appears inside an error message. */
export function quoted(text: string): string {
  return `"${printable(text.length > 200 ? `${text.slice(0, 200)}…` : text)}"`;
}

/** JSON that is safe on a terminal too: JSON.stringify leaves C1 controls and bidirectional marks as they are. */
export function printableJson(value: unknown): string {
  const json = JSON.stringify(value);
  if (!beyondPlainAscii.test(json)) return json;
  return json.replace(unprintable, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

const strictUtf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const looksEscaped = /\\(?=x(?:5c|[89a-f][0-9a-f]))/g;

/**
 * A file name as text. A byte that is not UTF-8 becomes `\xNN`, and a backslash that would read as such an escape
 * becomes `\x5c`, so two different names never give the same text.
 */
export function nameFromBytes(bytes: Uint8Array): string {
  const whole = decodeOrUndefined(bytes);
  if (whole !== undefined) return whole.replace(looksEscaped, "\\x5c");
  let text = "";
  let runStart = 0;
  for (let at = 0; at < bytes.length; ) {
    const lead = bytes[at] as number;
    const width = lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (decodeOrUndefined(bytes.subarray(at, at + width)) !== undefined) {
      at += width;
    } else {
      text += nameFromBytes(bytes.subarray(runStart, at)) + escapedByte(lead);
      runStart = ++at;
    }
  }
  return text + nameFromBytes(bytes.subarray(runStart));
}

function decodeOrUndefined(bytes: Uint8Array): string | undefined {
  try {
    return strictUtf8.decode(bytes);
  } catch {
    return undefined;
  }
}

function escapedByte(byte: number): string {
  return `\\x${byte.toString(16).padStart(2, "0")}`;
}

/** Text as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder((utf16Of(bytes) ?? "utf-8") as "utf-8").decode(bytes);
}

/** Which UTF-16 the bytes are in, if any, given that the text starts with a mark or with ASCII. */
export function utf16Of(bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  const [first, second, third, fourth] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && third && fourth === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second && third === 0 && fourth)) return "utf-16be";
  return undefined;
}

/** Orders text by code point, as the catalog does. JavaScript's own order differs past U+FFFF. */
export function compareText(left: string, right: string): number {
  const shared = Math.min(left.length, right.length);
  let at = 0;
  while (at < shared && left.charCodeAt(at) === right.charCodeAt(at)) at++;
  return (left.codePointAt(at) ?? -1) - (right.codePointAt(at) ?? -1);
}

/** The last part of a path from any system. */
export function lastSegment(path: string): string {
  return path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
}

/** The paths of the archives that a path such as `a.zip!b.jar!C.class` may lie inside, the innermost first. */
export function enclosingPaths(path: string): string[] {
  return [...path.matchAll(/!/g)].map(({ index }) => path.slice(0, index)).reverse();
}

/** Not toLocaleString, whose first call costs more than a whole lookup. */
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${grouped(count)} ${count === 1 ? noun : plural}`;
}

/** Users' text as one word of a command that they are told to run. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./][\w@%+=:,./-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** A spreadsheet runs a cell that starts like a formula, quoted or not. An apostrophe keeps it text. */
export function csvCell(text: string): string {
  const guarded = /^['\s]*[=+@-]/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}
