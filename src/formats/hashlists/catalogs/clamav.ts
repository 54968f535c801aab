import type { Outcome } from "../account.ts";
import { withoutCodecExtension } from "../containers/extensions.ts";
import type { Context } from "../containers/source.ts";
import { readHash } from "../hash-value.ts";
import { problemAt } from "../problems.ts";
import { isBlank, isComment, isTitle } from "../text/prose.ts";
import { isProblem, type LineParser } from "../types.ts";

const noVerdict =
  "ClamAV writes malware (.hdb, .hsb) and exceptions (.fp, .sfp) alike, so only --verdict says which these are";

/** ClamAV's `hash:size:name`. The name is the signature's and not the file's. */
export function clamavParser(fileName: string, context: Context): LineParser {
  context.account.read("field 1", "MD5, SHA-1 or SHA-256");
  context.account.read("field 2", "size");
  if (context.forImport && !context.notes.includes(noVerdict)) context.notes.push(noVerdict);
  // Nothing but the extension tells a list of import hashes from one of files.
  const isOfImports = /\.imp$/i.test(withoutCodecExtension(fileName));

  function readSignature(text: string, line: number): Outcome | undefined {
    if (/^(?:\d{1,15}|\*):[0-9a-f]{32,}:/i.test(text)) return "with the hash of a section of a program";
    const [, hash, size] = /^([^:]+):(\d{1,15}|\*):./.exec(text) ?? [];
    if (!hash) return line === 1 && isTitle(text) ? undefined : problemAt(line, text, "expected hash:size:name");
    if (isOfImports) return "with the hash of a program's imports";
    const item = readHash(hash, line);
    if (!isProblem(item) && size !== "*") item.size = Number(size);
    return item;
  }
  return {
    format: "clamav",
    read(raw, line, out) {
      const text = raw.trim();
      if (!isBlank(text) && !isComment(text)) context.account.take(readSignature(text, line), out);
    },
  };
}
