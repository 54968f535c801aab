import { type Algorithm, csvCell, printableJson } from "../../../domain/index.ts";
import { algorithmLabel } from "../algorithm-names.ts";
import type { ExportFormat, ExportRow } from "../export-formats.ts";

export interface LineFormat {
  header: string;
  /** With its line end. Undefined if the row lacks something that the format needs. */
  line(row: ExportRow): string | undefined;
}

export const csvHeader = "sha256,sha1,md5,size,path,verdict,tags,packages";

const nsrlHeader = '"SHA-1","MD5","CRC32","FileName","FileSize","ProductCode","OpSystemCode","SpecialCode"';
const gnuEscapes: Record<string, string> = { "\\": "\\\\", "\n": "\\n", "\r": "\\r" };

// hfind reads lines into 512 bytes and loses its place in a longer one.
const longestHfindName = { md5sum: 460, nsrl: 360 };

export function lineFormatOf(format: Exclude<ExportFormat, "bloom">, algorithm?: Algorithm): LineFormat {
  switch (format) {
    case "md5sum":
      return { header: "", line: md5sumLine };
    case "sha1sum":
      return { header: "", line: (row) => gnuLine(row.sha1, row) };
    case "sha256sum":
      return { header: "", line: (row) => gnuLine(row.sha256, row) };
    case "hashdeep":
      return hashdeepFormat(algorithm ? [algorithm] : ["md5", "sha1", "sha256"]);
    case "nsrl":
      return { header: `${nsrlHeader}\r\n`, line: nsrlLine };
    case "xways":
      return xwaysFormat(algorithm ?? "md5");
    case "csv":
      return { header: `${csvHeader}\r\n`, line: csvLine };
    case "ndjson":
      return { header: "", line: ndjsonLine };
  }
}

/** Checkers need some name, and take `-` for standard input. */
function nameOf({ path }: ExportRow, hex: string): string {
  return path === "-" ? "./-" : path || hex;
}

/** For formats without escapes, where a line break in a name could forge a row. */
function onOneLine(name: string): string {
  return name.replace(/[\0\n\r]/g, "?");
}

/** Keeps the end, which is the file's own name. */
function shortened(name: string, mostBytes: number): string {
  if (Buffer.byteLength(name) <= mostBytes) return name;
  const tail = Buffer.from(name).subarray(3 - mostBytes);
  return `...${tail.subarray(tail.findIndex((byte) => (byte & 0xc0) !== 0x80))}`;
}

/** Not escaped as GNU would: hfind leaves escaped lines out of its index. */
function md5sumLine(row: ExportRow): string | undefined {
  return row.md5 && `${row.md5}  ${shortened(onOneLine(nameOf(row, row.md5)), longestHfindName.md5sum)}\n`;
}

function gnuLine(hex: string | undefined, row: ExportRow): string | undefined {
  if (!hex) return undefined;
  const name = nameOf(row, hex);
  const escaped = name.replace(/[\\\n\r\0]/g, (character) => gnuEscapes[character] ?? "?");
  return `${escaped.length === name.length ? "" : "\\"}${hex}  ${escaped}\n`;
}

function hashdeepFormat(columns: Algorithm[]): LineFormat {
  return {
    header: `%%%% HASHDEEP-1.0\n%%%% size,${columns.join(",")},filename\n`,
    line(row) {
      const digests = columns.map((algorithm) => row[algorithm]);
      if (row.size === undefined || !digests.every(Boolean)) return undefined;
      return `${row.size},${digests.join(",")},${onOneLine(nameOf(row, digests[0] as string))}\n`;
    },
  };
}

function nsrlLine(row: ExportRow): string | undefined {
  if (!row.sha1 || !row.md5) return undefined;
  const name = shortened(onOneLine(nameOf(row, row.sha1)).replaceAll('"', "'"), longestHfindName.nsrl);
  const digests = `"${row.sha1.toUpperCase()}","${row.md5.toUpperCase()}","00000000"`;
  return `${digests},"${name}",${row.size ?? ""},0,"","${row.verdict === "bad" ? "M" : ""}"\r\n`;
}

function xwaysFormat(algorithm: Algorithm): LineFormat {
  return {
    header: `${algorithmLabel[algorithm]}\r\n`,
    line: (row) => row[algorithm] && `${row[algorithm].toUpperCase()}\r\n`,
  };
}

function csvLine({ sha256, sha1, md5, size, path = "", verdict, tags, packages }: ExportRow): string | undefined {
  if (!sha256 && !sha1 && !md5) return undefined;
  const texts = [path, verdict, tags.join(" "), packages.join("; ")].map(csvCell);
  return `${[sha256, sha1, md5, size, ...texts].join(",")}\r\n`;
}

function ndjsonLine({ sha256, sha1, md5, size, path, verdict, tags, packages }: ExportRow): string | undefined {
  if (!sha256 && !sha1 && !md5) return undefined;
  return `${printableJson({ path, verdict, sha256, sha1, md5, size, tags, packages })}\n`;
}
