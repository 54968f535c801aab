import type { EntryKind } from "../../../domain/index.ts";
import type { Context } from "../containers/source.ts";
import { problemAt } from "../problems.ts";
import { longestLine } from "../text/lines.ts";
import { isTitle } from "../text/prose.ts";
import { badList, type LineParser, type ListItem, type ListRow } from "../types.ts";
import { permissionsOf, readEntry, wholeNumber, withBytesUnescaped } from "./entry.ts";

const kinds = new Map<string, EntryKind>([
  ["file", "file"],
  ["dir", "folder"],
  ["link", "symlink"],
]);
const flagWithoutValue = /^(?:optional|ignore|nochange)$/;
const visEscape = /\\(?:[0-3][0-7]{2}|M[-^].|\^.|.)/gs;
const namedBytes: Record<string, number> = { s: 32, t: 9, n: 10, r: 13, a: 7, b: 8, f: 12, v: 11, 0: 0 };
const deepestFolder = 4096;

/** BSD's mtree, with whole paths as libarchive and pacman write it, or nested as `mtree -c` does. */
export function mtreeParser(context: Context): LineParser {
  context.account.read("the keywords md5, sha1 and sha256", "the file's digests");
  const defaults = new Map<string, string>();
  const folders: string[] = [];
  let held: { text: string; line: number } | undefined;
  let started = false;

  function read(raw: string, lastLine: number, out: ListItem[]): void {
    const { text: start = "", line = lastLine } = held ?? {};
    const text = start + raw.trim();
    if (text === "" || text.startsWith("#")) return;
    held = /\s\\$/.test(text) && text.length < longestLine ? { text: text.slice(0, -1), line } : undefined;
    if (held) return;
    const [name = "", ...words] = text.split(/[ \t]+/);
    if (name === "/unset") {
      for (const key of words.includes("all") ? [...defaults.keys()] : words) defaults.delete(key);
    } else if (name === "..") {
      folders.pop();
    } else if (words.every((word) => word.includes("=") || flagWithoutValue.test(word))) {
      started = true;
      const keywords = name === "/set" ? defaults : new Map(defaults);
      for (const word of words) {
        const [key = "", ...value] = word.split("=");
        keywords.set(key.replace(/digest$/, ""), value.join("="));
      }
      if (name !== "/set") readNamed(name, keywords, line, out);
      if (defaults.size > 100 || folders.length > deepestFolder) throw badList(`the mtree is damaged at line ${line}`);
    } else if (started || !isTitle(text)) {
      out.push(problemAt(line, text, "expected a name and keyword=value pairs"));
    }
  }

  function readNamed(written: string, keywords: Map<string, string>, line: number, out: ListItem[]): void {
    const name = unescaped(written);
    const type = keywords.get("type");
    const link = keywords.get("link");
    const isWhole = name.includes("/");
    const entry: ListRow = {
      line,
      path: isWhole ? name : [...folders, name].join("/"),
      kind: type === undefined ? undefined : (kinds.get(type) ?? "special"),
      size: wholeNumber(keywords.get("size")),
      mode: permissionsOf(wholeNumber(keywords.get("mode"), 8)),
      uid: wholeNumber(keywords.get("uid")),
      gid: wholeNumber(keywords.get("gid")),
      modified: timeOf(keywords.get("time")),
      target: link === undefined ? undefined : unescaped(link),
    };
    if (type === "dir" && !isWhole) folders.push(name);
    const digests = { md5: keywords.get("md5"), sha1: keywords.get("sha1"), sha256: keywords.get("sha256") };
    context.account.take(readEntry(entry, digests, context), out);
  }

  function end(out: ListItem[]): void {
    if (held) out.push(problemAt(held.line, held.text, "the entry goes on, but the list ends"));
  }
  return { format: "mtree", read, end };
}

/** What follows the point is a count of nanoseconds, which libarchive does not pad. */
function timeOf(text: string | undefined): number | undefined {
  const [, seconds, nanoseconds = "0"] = /^(\d{1,12})(?:\.(\d{1,9}))?$/.exec(text ?? "") ?? [];
  return seconds === undefined ? undefined : Number(seconds) * 1000 + Math.floor(Number(nanoseconds) / 1e6);
}

function unescaped(name: string): string {
  return withBytesUnescaped(name, visEscape, (escaped) => {
    const last = escaped.charCodeAt(escaped.length - 1);
    if (escaped.length === 2) return namedBytes[escaped.charAt(1)] ?? last;
    if (/\d/.test(escaped.charAt(1))) return Number.parseInt(escaped.slice(1), 8);
    return (escaped.at(-2) === "^" ? last ^ 0x40 : last) | (escaped[1] === "M" ? 0x80 : 0);
  });
}
