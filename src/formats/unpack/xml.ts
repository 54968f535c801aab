import { SaxesParser } from "saxes";

export interface XmlElement {
  name: string;
  attributes: Record<string, string>;
  children: XmlElement[];
  text: string;
}

/** The root element, or undefined if the bytes are not well-formed. */
export function parseXml(bytes: Buffer): XmlElement | undefined {
  const document: XmlElement = { name: "", attributes: {}, children: [], text: "" };
  const open = [document];
  const current = (): XmlElement => open.at(-1) as XmlElement;
  const addText = (text: string): void => {
    current().text += text;
  };
  const parser = new SaxesParser();
  parser.on("opentag", ({ name, attributes }) => {
    const element = { name, attributes, children: [], text: "" };
    current().children.push(element);
    open.push(element);
  });
  parser.on("closetag", () => open.pop());
  parser.on("text", addText);
  parser.on("cdata", addText);
  try {
    parser.write(new TextDecoder(bytes[0] === 0xff ? "utf-16" : "utf-8").decode(bytes)).close();
  } catch {
    return undefined;
  }
  return document.children[0];
}

/** The elements that a path of names, such as `data/size`, leads to. */
export function elementsAt(parent: XmlElement | undefined, path: string): XmlElement[] {
  return path
    .split("/")
    .reduce(
      (found, name) => found.flatMap(({ children }) => children.filter((child) => child.name === name)),
      parent ? [parent] : [],
    );
}

/** The text at `child/inner`, or an attribute as `child@name`. That of several such elements is joined. */
export function xmlText(parent: XmlElement | undefined, field: string): string | undefined {
  const [path = "", attribute] = field.split("@");
  const values = elementsAt(parent, path).flatMap((element) =>
    attribute ? (element.attributes[attribute] ?? []) : element.text,
  );
  return values.length > 0 ? values.join("") : undefined;
}
