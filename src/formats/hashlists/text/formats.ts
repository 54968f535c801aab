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
  /** The first line is longer than the sample. */
  isCut: boolean;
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

const startsJson = /^(?:[[{]$|\[\s*[{"[\]]|\{\s*["}])/;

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

/** The first line may be a damaged one. One that is longer than the sample is streamed as a document. */
function isJsonLines(sample: Sample): boolean {
  const { first, isCut, content } = sample;
  if (isCut) return false;
  if (!startsJson.test(first)) return mostly(/^\{"/)(sample);
  if (!/^\{\s*["}]/.test(first)) return false;
  const isWhole = first.endsWith("}") && !/^[,\]}]/.test(content[content.indexOf(first) + 1] ?? "");
  return isWhole || (!/[[,]$/.test(first) && content.length > 1 && mostly(/^\{".*\}$/)(sample));
}

/** The first that matches reads the text. The rarer ones are loaded only then. */
export const textFormats: TextFormat[] = [
  {
    names: ["hashdeep"],
    matches: ({ first }) => /^%%%% *(?:HASHDEEP|size,)/i.test(first),
    open: (_, context) => hashdeepParser(context),
  },
  {
    names: ["dfxml"],
    matches: xmlWith(/<(?:\w+:)?(?:dfxml|fileobject)\b/),
    open: async ({ texts }, context) => (await import("../trees/dfxml.ts")).readDfxml(texts, context),
  },
  {
    names: ["openioc"],
    matches: xmlWith(/<(?:\w+:)?(?:ioc|OpenIOC|IndicatorItem)\b/),
    open: async ({ texts }, context) => (await import("../catalogs/openioc.ts")).readOpenIoc(texts, context),
  },
  {
    names: ["ndjson"],
    matches: isJsonLines,
    open: async (_, context) => (await import("../json/lines.ts")).ndjsonParser(context),
  },
  {
    names: ["json"],
    matches: ({ first }) => startsJson.test(first),
    open: async (input, context) => (await import("../json/document.ts")).readDocument(input, context),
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
      /^(?:\/set \w+=|[./]\S*\s+(?:\w+=\S+\s+)*type=(?:dir|file|link)\b|\S+\s+(?:\w+=\S+\s+)*(?:md5|sha\d+)digest=)/.test(
        sample.first,
      ),
    open: async (_, context) => (await import("../trees/mtree.ts")).mtreeParser(context),
  },
  {
    names: ["bodyfile"],
    matches: mostly(/^\w*\|.*\|[\d-]*\|[-\w/]*(?:\|[^|]*){2}\|-?\d*(?:\|-?[\d.]*){4}$/),
    open: async (_, context) => (await import("../trees/body-file.ts")).bodyFileParser(context),
  },
  {
    names: ["spdx"],
    matches: some(/^SPDXVersion: /),
    open: async (_, context) => (await import("../catalogs/spdx.ts")).spdxParser(context),
  },
  {
    names: ["debian"],
    matches: ({ content }) =>
      content.some((text) => /^(?:Package|Origin|Suite|Codename|Source|Format|Architectures?): /.test(text)) &&
      content.some((text) => /^(?:Filename: |(?:MD5Sum|SHA1|SHA256|Checksums-Sha\d+|Files):$)/.test(text)) &&
      content.some((text) => /^(?:Filename: |[0-9a-f]{32,} +\d+ )/.test(text)),
    open: async (_, context) => (await import("../catalogs/debian.ts")).debianParser(context),
  },
  {
    names: ["python-record"],
    matches: mostly(/,(?:sha\d+|md5)=[\w-]{22,}=?,\d*$|\.pyc,,$/),
    open: async (_, context) => (await import("../catalogs/python-record.ts")).pythonRecordParser(context),
  },
  {
    names: ["clamav"],
    matches: mostly(/^(?:[0-9a-f]{16,}:(?:\d+|\*)|(?:\d+|\*):[0-9a-f]{16,}):[^:]+(?::\d+){0,2}$/i),
    open: async ({ opened }, context) =>
      (await import("../catalogs/clamav.ts")).clamavParser(opened.source.name, context),
  },
  {
    names: ["hfind-index"],
    matches: some(/^0{41}\|/),
    open: async ({ content }, context) =>
      (await import("../catalogs/hfind-index.ts")).hfindIndexParser(content, context),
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
    open: ({ filled }, context) => consoleTableParser(consoleHeaderIn(filled), context),
  },
  {
    names: ["report"],
    matches: (sample) =>
      some(
        /^(?:\[[^\]]*\.\w+\]$|(?:[-*•] +)?(?:file ?(?:name|size|location)|file|name|(?:file |full )?path) *:\s*\S)/i,
      )(sample) &&
      some(/^(?:[-*•] +)?(?:md5|sha-?(?:1|256))(?: ?hash|sum)? *[:=]\s*\S+$/i)(sample) &&
      !mostly(/^[0-9a-f]{32}/i)(sample),
    open: async ({ content }, context) => (await import("./report.ts")).reportParser(content, context),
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
