import { algorithmNamed } from "../algorithm-names.ts";
import type { Context } from "../containers/source.ts";
import { problemAt } from "../problems.ts";
import { Stanza } from "../text/stanza.ts";
import type { LineParser, ListItem } from "../types.ts";

/** SPDX as tags and values. A package's checksum is that of its file; its verification code is no file's. */
export function spdxParser({ account }: Context): LineParser {
  account.read("FileChecksum and PackageChecksum", "the file's digests");
  const stanza = new Stanza(account);
  let inText = false;

  function read(raw: string, line: number, out: ListItem[]): void {
    const wasInText = inText;
    if (/<\/?text>/.test(raw)) inText = raw.lastIndexOf("<text>") > raw.lastIndexOf("</text>");
    const [, tag, value = ""] = (!wasInText && /^(\w+):\s*(.*)$/s.exec(raw.trim())) || [];
    if (tag === "FileName" || tag === "PackageName") stanza.start(out);
    if (tag === "FileName" || tag === "PackageFileName") stanza.path = value;
    if (tag !== "FileChecksum" && tag !== "PackageChecksum") return;
    const [, label, hash] = /^([\w-]+)\s*:\s*(.*)$/.exec(value) ?? [];
    const algorithm = algorithmNamed(label ?? "");
    if (hash === undefined) out.push(problemAt(line, raw, "expected an algorithm, a colon and a hash"));
    else if (algorithm) stanza.addDigest(hash, algorithm, line, out);
  }
  return { format: "spdx", read, end: (out) => stanza.end(out) };
}
