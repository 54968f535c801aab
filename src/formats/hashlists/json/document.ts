import { Tokenizer } from "@streamparser/json";
import { KnownGoodError, messageOf, quoted } from "../../../domain/index.ts";
import type { Context } from "../containers/source.ts";
import type { TextInput } from "../text/formats.ts";
import { longestLine } from "../text/lines.ts";
import { badList, type ListItem, type Reading } from "../types.ts";
import { DocumentBuilder } from "./builder.ts";
import { JsonRows } from "./rows.ts";
import { JsonWalker } from "./walk.ts";

const notANumber = /([:,[])(\s*)(NaN|-?Infinity)\b/;
const longestHeld = 256;

/** A JSON document of any size, or several in a row. */
export function readDocument({ texts, lines: sample, first }: TextInput, context: Context): Reading {
  const rows = new JsonRows(context);
  const builder = new DocumentBuilder(new JsonWalker(rows, context));
  const tokenizer = new Tokenizer();
  let tokens = 0;
  let sinceToken = 0;
  // A title or a comment may stand above it.
  let linesToSkip = Math.max(
    0,
    sample.findIndex((text) => text.trim() === first),
  );
  tokenizer.onToken = ({ token, value }) => {
    tokens++;
    builder.take(token, value);
  };

  /** Line by line, so that each value knows its own. */
  function write(text: string): void {
    const bytes = Buffer.from(text);
    const lineEnd = bytes.includes(10) ? 10 : 13;
    for (let at = 0; at < bytes.length; ) {
      const end = bytes.indexOf(lineEnd, at) + 1;
      if (linesToSkip === 0) tokenizer.write(bytes.subarray(at, end || bytes.length));
      else if (end > 0) linesToSkip--;
      if (end > 0) builder.line++;
      at = end || bytes.length;
    }
  }

  /** Python writes NaN. It is outside a string if the mark in front of it turns out to be a token. */
  function writeWithNaN(text: string): void {
    const parts = text.includes("NaN") || text.includes("Infinity") ? text.split(notANumber) : [text];
    write(parts[0] as string);
    for (let at = 1; at < parts.length; at += 4) {
      const [mark = "", space = "", word = "", after = ""] = parts.slice(at, at + 4);
      const before = tokens;
      write(mark);
      write(space + (tokens > before ? "null" : word) + after);
    }
  }

  async function* batches(): AsyncGenerator<ListItem[]> {
    let held = "";
    try {
      for await (const chunk of texts) {
        const text = held + chunk;
        // What follows the last comma waits, so that neither a NaN nor a line end is cut in two.
        const comma = text.lastIndexOf(",");
        const cut = text.length - comma <= longestHeld ? Math.max(comma, 0) : text.length;
        held = text.slice(cut);
        const before = tokens;
        writeWithNaN(text.slice(0, cut));
        sinceToken = tokens > before ? 0 : sinceToken + chunk.length;
        if (sinceToken > 16 * longestLine) throw new Error("a value is too long");
        builder.spill();
        const out: ListItem[] = [];
        rows.drainInto(out);
        yield out;
      }
      writeWithNaN(held);
      tokenizer.end();
      builder.end();
    } catch (error) {
      if (error instanceof KnownGoodError) throw error;
      throw badList(`the JSON is damaged or cut short at line ${builder.line}: ${quoted(messageOf(error))}`, error);
    }
    const out: ListItem[] = [];
    rows.end(out);
    yield out;
  }
  return { format: "json", delta: false, batches: batches() };
}
