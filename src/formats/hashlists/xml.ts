import { SaxesParser } from "saxes";
import { KnownGoodError, messageOf, quoted } from "../../domain/index.ts";
import { longestLine } from "./text/lines.ts";
import { badList, type ListItem } from "./types.ts";

export type XmlAttributes = Record<string, string | undefined>;

export interface XmlVisitor {
  open(name: string, attributes: XmlAttributes, line: number): void;
  close?(name: string): void;
  text?(text: string): void;
}

/** An element with all that is inside it. Names are without their namespace prefixes. */
export interface XmlElement {
  name: string;
  attributes: XmlAttributes;
  line: number;
  text: string;
  children: XmlElement[];
}

const mostChildren = 10_000;

export const localName = (name: string): string => name.slice(name.indexOf(":") + 1);

/** Shows the XML to the visitor, and yields after each chunk. `damaged` starts the message of a failure. */
export async function* visitXml(
  texts: AsyncIterable<string>,
  visitor: XmlVisitor,
  damaged: string,
): AsyncGenerator<void> {
  const parser = new SaxesParser();
  let sinceTag = 0;
  parser.on("opentag", ({ name, attributes }) => {
    sinceTag = 0;
    visitor.open(localName(name), attributes, parser.line);
  });
  parser.on("closetag", ({ name }) => visitor.close?.(localName(name)));
  parser.on("text", (text) => visitor.text?.(text));
  parser.on("cdata", (text) => visitor.text?.(text));
  try {
    let started = false;
    for await (const text of texts) {
      sinceTag += text.length;
      if (sinceTag > longestLine) throw new Error("a value is too long");
      parser.write(started ? text : text.trimStart());
      started ||= /\S/.test(text);
      yield;
    }
    parser.close();
  } catch (error) {
    if (error instanceof KnownGoodError) throw error;
    throw badList(`${damaged}: ${quoted(messageOf(error))}`, error);
  }
}

/** Hands each element of that name to `read`, with its children but not theirs. */
export async function* readElements(
  texts: AsyncIterable<string>,
  wanted: string,
  read: (element: XmlElement, out: ListItem[]) => void,
): AsyncGenerator<ListItem[]> {
  const out: ListItem[] = [];
  const open: XmlElement[] = [];
  const visitor: XmlVisitor = {
    open(name, attributes, line) {
      const element = { name, attributes, line, text: "", children: [] };
      const parent = open.at(-1);
      if (parent?.name === wanted && parent.children.push(element) > mostChildren)
        throw new Error(`a ${wanted} is too large`);
      open.push(element);
    },
    text(text) {
      if (open.at(-2)?.name === wanted) (open.at(-1) as XmlElement).text += text;
    },
    close(name) {
      const element = open.pop() as XmlElement;
      if (name === wanted) read(element, out);
    },
  };
  for await (const _ of visitXml(texts, visitor, "the XML is damaged or cut short")) yield out.splice(0);
}
