import { algorithmNamed } from "../algorithm-names.ts";
import type { Context } from "../containers/source.ts";
import type { ListRow, Reading } from "../types.ts";
import { readElements } from "../xml.ts";
import { kindOfLetter, permissionsOf, readEntry, type WrittenDigests, wholeNumber } from "./entry.ts";

/** Digital Forensics XML, of fiwalk and hashdeep. The digests of byte runs and of the image are not a file's. */
export function readDfxml(texts: AsyncIterable<string>, context: Context): Reading {
  context.account.read("each fileobject's own hashdigest", "the file's digests");
  const batches = readElements(texts, "fileobject", ({ children, line }, out) => {
    const textOf = (wanted: string): string | undefined => children.find(({ name }) => name === wanted)?.text;
    const field = (wanted: string): string | undefined => textOf(wanted)?.trim();
    const digests: WrittenDigests = {};
    for (const { name, attributes, text } of children) {
      const algorithm = name === "hashdigest" && algorithmNamed(attributes.type ?? "");
      if (algorithm) digests[algorithm] = text;
    }
    const path = textOf("filename");
    const mode = field("mode");
    const isDeleted = field("unalloc") === "1" || field("alloc") === "0" || field("alloc_name") === "0";
    const entry: ListRow = {
      line,
      // As fls marks it: the name may belong to another file by now.
      path: path && isDeleted ? `${path} (deleted)` : path,
      kind: kindOfLetter(field("name_type")),
      size: wholeNumber(field("filesize")),
      mode: permissionsOf(wholeNumber(mode, mode?.startsWith("0") ? 8 : 10)),
      uid: wholeNumber(field("uid")),
      gid: wholeNumber(field("gid")),
      modified: timeOf(field("mtime") ?? ""),
      target: textOf("link_target"),
    };
    context.account.take(readEntry(entry, digests, context), out);
  });
  return { format: "dfxml", delta: false, batches };
}

function timeOf(text: string): number | undefined {
  if (/^\d+$/.test(text)) return Number(text) * 1000 || undefined;
  return Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text) || undefined;
}
