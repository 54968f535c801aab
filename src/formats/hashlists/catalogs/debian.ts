import type { Algorithm } from "../../../domain/index.ts";
import { algorithmNamed } from "../algorithm-names.ts";
import type { Context } from "../containers/source.ts";
import { problemAt } from "../problems.ts";
import { Stanza } from "../text/stanza.ts";
import type { LineParser, ListItem } from "../types.ts";

const mostListedFiles = 100_000;

/** Debian's control files: Packages has a file in each stanza; Release, Sources and .dsc list files under an algorithm. */
export function debianParser({ account }: Context): LineParser {
  account.read("MD5sum, SHA1, SHA256 and their lists", "the file's digests");
  const own = new Stanza(account);
  const listed = new Map<string, Stanza>();
  let listing: Algorithm | undefined;

  function end(out: ListItem[]): void {
    own.end(out);
    endListed(out);
  }

  function endListed(out: ListItem[]): void {
    for (const stanza of listed.values()) stanza.end(out);
    listed.clear();
  }

  function readListed(text: string, algorithm: Algorithm, line: number, out: ListItem[]): void {
    // A .changes file has the section and the priority in front of the name.
    const [hash = "", size = "", ...rest] = text.split(/\s+/);
    const path = rest.at(-1);
    if (!path || !/^\d{1,15}$/.test(size))
      return void out.push(problemAt(line, text, "expected a hash, a size and a name"));
    if (listed.size >= mostListedFiles) endListed(out);
    const stanza = listed.get(path) ?? new Stanza(account);
    listed.set(path, stanza);
    stanza.path = path;
    stanza.size = Number(size);
    stanza.addDigest(hash, algorithm, line, out);
  }

  function read(raw: string, line: number, out: ListItem[]): void {
    const text = raw.trim();
    if (text === "") end(out);
    if (text === "" || text.startsWith("#")) return;
    const [, field, value = ""] = /^([\w-]+):\s*(.*)$/s.exec(listing ? text : raw.trimEnd()) ?? [];
    if (text.startsWith("-----")) listing = undefined;
    if (!field) {
      if (listing) readListed(text, listing, line, out);
      return;
    }
    const algorithm = field === "Files" ? "md5" : algorithmNamed(field);
    listing = value === "" ? algorithm : undefined;
    if (field === "Filename") own.path = value;
    else if (field === "Size" && /^\d{1,15}$/.test(value)) own.size = Number(value);
    else if (algorithm && !listing) own.addDigest(value, algorithm, line, out);
  }
  return { format: "debian", read, end };
}
