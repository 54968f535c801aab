import type { EntryKind } from "../../../domain/index.ts";
import type { Context } from "../containers/source.ts";
import { problemAt } from "../problems.ts";
import { badList, type LineParser, type ListItem, type ListRow } from "../types.ts";
import { permissionsOf, readEntry, timeOfSeconds, wholeNumber, withBytesUnescaped } from "./entry.ts";

const kindOfFormat: Record<number, EntryKind> = { 8: "file", 4: "folder", 10: "symlink" };

/** AIDE's database. Digests and times are in base64, and a lone 0 stands for a value that was not taken. */
export function aideParser(context: Context): LineParser {
  context.account.read("the fields md5, sha1 and sha256", "the file's digests");
  let names: string[] = [];
  let isOpen = false;

  function read(raw: string, line: number, out: ListItem[]): void {
    const text = raw.trim();
    if (text === "" || text.startsWith("#")) return;
    const values = text.split(/ +/);
    if (text.startsWith("@@")) {
      if (values[0] === "@@db_spec") names = values.slice(1);
      else isOpen = values[0] !== "@@end_db";
    } else if (values.length === names.length) {
      readValues((name) => values[names.indexOf(name)], line, out);
    } else if (isOpen || names.length > 0) {
      out.push(problemAt(line, text, `the line has ${values.length} of the ${names.length} fields in @@db_spec`));
    }
  }

  function readValues(field: (name: string) => string | undefined, line: number, out: ListItem[]): void {
    const mode = wholeNumber(field("perm"), 8) || undefined;
    const link = field("lname");
    const entry: ListRow = {
      line,
      path: unescaped(field("name") ?? ""),
      kind: mode && mode >> 12 ? (kindOfFormat[mode >> 12] ?? "special") : undefined,
      size: wholeNumber(field("size")) || undefined,
      mode: permissionsOf(mode),
      uid: wholeNumber(field("uid")),
      gid: wholeNumber(field("gid")),
      modified: timeOfSeconds(Buffer.from(field("mtime") ?? "", "base64").toString()),
      target: link && link !== "0" ? unescaped(link) : undefined,
    };
    const digests = { md5: field("md5"), sha1: field("sha1"), sha256: field("sha256") };
    context.account.take(readEntry(entry, digests, context), out);
  }

  function end(): void {
    if (isOpen) throw badList("the AIDE database has no @@end_db, so it was cut short");
  }
  return { format: "aide", read, end };
}

function unescaped(name: string): string {
  return withBytesUnescaped(name, /%[0-9a-f]{2}/gi, (escaped) => Number.parseInt(escaped.slice(1), 16));
}
