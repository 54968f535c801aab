import type { Context } from "../containers/source.ts";
import { problemAt } from "../problems.ts";
import { isBlank, isComment, isTitle } from "../text/prose.ts";
import type { LineParser, ListItem, ListRow } from "../types.ts";
import { kindOfLetter, readEntry, timeOfSeconds, wholeNumber } from "./entry.ts";

const fieldsAfterName = 9;
const modeString = /^(?:(.)\/)?(.)([-rwxsStT]{9})/;

/** The Sleuth Kit's body file: `hash|name|inode|mode|uid|gid|size|atime|mtime|ctime|crtime`. */
export function bodyFileParser(context: Context): LineParser {
  context.account.read("field 1", "the file's digest");
  context.account.read("field 2", "path");
  let started = false;

  function read(raw: string, line: number, out: ListItem[]): void {
    const text = raw.trim();
    if (isBlank(text) || isComment(text) || /^md5\|name\|/i.test(text)) return;
    const [hash = "", ...fields] = text.split("|");
    if (fields.length <= fieldsAfterName) {
      if (started || !isTitle(text)) out.push(problemAt(line, text, "a line of a body file has 11 fields"));
      return;
    }
    started = true;
    const [, mode = "", uid, gid, size, , modified] = fields.splice(-fieldsAfterName);
    const [, nameType, type, permissions] = modeString.exec(mode) ?? [];
    const kind = kindOfLetter(type) ?? kindOfLetter(nameType) ?? (type && !nameType ? "file" : undefined);
    const name = fields.join("|");
    const arrow = kind === "symlink" ? name.indexOf(" -> ") : -1;
    const entry: ListRow = {
      line,
      path: arrow < 0 ? name : name.slice(0, arrow),
      target: arrow < 0 ? undefined : name.slice(arrow + " -> ".length),
      kind,
      size: wholeNumber(size),
      mode: permissions ? modeOf(permissions) : undefined,
      uid: wholeNumber(uid),
      gid: wholeNumber(gid),
      modified: timeOfSeconds(modified),
    };
    const algorithm = hash.length === 64 ? "sha256" : hash.length === 40 ? "sha1" : "md5";
    context.account.take(readEntry(entry, { [algorithm]: hash }, context), out);
  }
  return { format: "bodyfile", read };
}

function modeOf(permissions: string): number {
  let mode = 0;
  for (const [at, letter] of [...permissions].entries()) {
    if (/[rwxst]/.test(letter)) mode |= 0o400 >> at;
    if (/[st]/i.test(letter)) mode |= 0o4000 >> Math.floor(at / 3);
  }
  return mode;
}
