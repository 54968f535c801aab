import type { Opened } from "../containers/opened.ts";
import type { Context } from "../containers/source.ts";
import { separatorOf } from "../table/separator.ts";
import type { LineParser, Reading } from "../types.ts";
import { certutilParser, isCertutilOutput } from "./certutil.ts";
import { checksumParser } from "./checksums.ts";
import { hashdeepParser } from "./hashdeep.ts";
import { consoleHeaderIn, consoleTableParser, isPropertyList, propertyListParser } from "./powershell.ts";

/** The start of a text, by which its format is told. */
export interface Sample {
  /** As they are, from the first. */
  lines: string[];
  /** Trimmed, and not empty. */
  filled: string[];
  /** Some of those that are neither comments nor rules: the first, and those around the first hash. */
  content: string[];
  /** The first of them that is no title. */
  first: string;
}

export interface TextInput extends Sample {
  opened: Opened;
  /** All of the text, the sample included. */
  texts: AsyncIterable<string>;
}

export interface TextFormat {
  /** What `format` may call it. */
  names: string[];
  matches(sample: Sample): boolean;
  open(input: TextInput, context: Context): Promise<LineParser | Reading> | LineParser;
}

/** Most lines have the shape. One that does by chance decides nothing. */
const mostly =
  (shape: RegExp) =>
  ({ content }: Sample): boolean =>
    content.filter((text) => shape.test(text)).length * 2 >= Math.max(1, content.length);
const some =
  (shape: RegExp) =>
  ({ content }: Sample): boolean =>
    content.some((text) => shape.test(text));
const xmlWith =
  (element: RegExp) =>
  ({ filled }: Sample): boolean =>
    filled[0]?.startsWith("<") === true && filled.some((text) => element.test(text));

/** The first that matches reads the text. The rarer ones are loaded only then. */
export const textFormats: TextFormat[] = [
  {
    names: ["hashdeep"],
    matches: ({ first }) => /^%%%% *(?:HASHDEEP|size,)/i.test(first),
    open: () => hashdeepParser(),
  },
  {
    names: ["dfxml"],
    matches: xmlWith(/<(?:\w+:)?(?:dfxml|fileobject)\b/),
    open: async ({ texts }, context) => (await import("../trees/dfxml.ts")).readDfxml(texts, context),
  },
  {
    names: ["ndjson"],
    matches: (sample) => /^(?:[[{]$|\[\s*[{"]|\{\s*["}])/.test(sample.first) || mostly(/^\{"/)(sample),
    open: async (_, context) => (await import("./ndjson.ts")).ndjsonParser(context.forImport ?? false),
  },
  {
    names: ["aide"],
    matches: some(/^@@(?:begin_db|db_spec )/),
    open: async (_, context) => (await import("../trees/aide.ts")).aideParser(context),
  },
  {
    names: ["mtree"],
    matches: (sample) =>
      /^#mtree\b/.test(sample.filled[0] ?? "") ||
      /^(?:\/set \w+=|[./]\S*\s+(?:\w+=\S+\s+)*type=(?:dir|file|link)\b)/.test(sample.first),
    open: async (_, context) => (await import("../trees/mtree.ts")).mtreeParser(context),
  },
  {
    names: ["bodyfile"],
    matches: mostly(/^\w*\|.*\|[\d-]*\|[-\w/]*(?:\|[^|]*){2}\|-?\d*(?:\|-?[\d.]*){4}$/),
    open: async (_, context) => (await import("../trees/body-file.ts")).bodyFileParser(context),
  },
  {
    names: ["certutil"],
    matches: ({ content }) => isCertutilOutput(content),
    open: (_, context) => certutilParser(context),
  },
  { names: ["powershell-list"], matches: ({ content }) => isPropertyList(content), open: () => propertyListParser() },
  {
    names: ["powershell-table"],
    matches: ({ filled }) => consoleHeaderIn(filled) !== undefined,
    open: ({ filled }) => consoleTableParser(consoleHeaderIn(filled)),
  },
  {
    names: ["csv", "tsv", "powershell-csv", "nsrl-1.5", "nsrl-2", "hashkeeper", "ilook"],
    matches: ({ content }) => separatorOf(content) !== undefined,
    open: async (input, context) => (await import("../table/csv.ts")).csvParser(input, context),
  },
  {
    names: ["checksums", "tagged", "md5deep", "bare", "xways", "name-first"],
    matches: () => true,
    open: ({ content }, context) => checksumParser(content, context),
  },
];
