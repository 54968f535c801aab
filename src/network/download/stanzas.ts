import { KnownGoodError } from "../../domain/index.ts";

/** One paragraph of a Debian control file. Names are in lower case; the lines of a value are joined by "\n". */
export type Stanza = Map<string, string>;

// Far above the largest real stanza, a distribution's Release file.
const maxStanzaLength = 16 * 2 ** 20;

/** Holds one stanza at a time, wherever the chunks happen to end. */
export async function* readStanzas(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Stanza> {
  const decoder = new TextDecoder();
  let unfinished = "";
  for await (const chunk of chunks) {
    const paragraphs = (unfinished + decoder.decode(chunk, { stream: true })).split(/\n[ \t\r]*\n/);
    unfinished = paragraphs.pop() ?? "";
    if (unfinished.length > maxStanzaLength) {
      throw new KnownGoodError("LIMIT_EXCEEDED", `a stanza is longer than ${maxStanzaLength} characters`);
    }
    for (const paragraph of paragraphs) if (paragraph.trim()) yield parseStanza(paragraph);
  }
  if (unfinished.trim()) yield parseStanza(unfinished);
}

export function parseStanza(text: string): Stanza {
  const stanza: Stanza = new Map();
  let name = "";
  for (const line of text.split("\n")) {
    const colon = line.indexOf(":");
    if (line.startsWith(" ") || line.startsWith("\t")) {
      stanza.set(name, `${stanza.get(name) ?? ""}\n${line.trim()}`);
    } else if (colon > 0) {
      name = line.slice(0, colon).toLowerCase();
      stanza.set(name, line.slice(colon + 1).trim());
    }
  }
  return stanza;
}
