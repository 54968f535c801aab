import { algorithmOfLength, hexLength } from "../../../domain/index.ts";
import { algorithmNamed, namesAnyHash, namesOtherHex } from "../algorithm-names.ts";
import type { Context } from "../containers/source.ts";
import { hexOf, holdsHash, readHash, resemblesHash, rowOf, unwrapped } from "../hash-value.ts";
import { noHashFound, problemAt } from "../problems.ts";
import { isProblem, type LineParser, type ListItem } from "../types.ts";
import { splitChecksumLine } from "./checksum-line.ts";
import { isBlank, isComment, isTitle } from "./prose.ts";

const mostTitleLines = 50;
const signatureLine = /^(?:[A-Za-z0-9+/=]{1,76}|(?:Version|Comment): .*)$/;

/** Lists with one hash a line: bare, GNU, BSD, OpenSSL, md5deep and X-Ways, in any mixture. */
export class ChecksumParser implements LineParser {
  /** The algorithm named by the latest line that was only a name, as at the top of an X-Ways list. */
  private heading: string | undefined;
  /** The length that the heading allows; 0 for any of ours and -1 for none. */
  private allowedLength = 0;
  private sawHash = false;
  private belowColumnName = false;
  private sawOtherText = false;
  private titleLines = 0;
  private inSignature = false;

  constructor(
    readonly format: string,
    _context: Context,
  ) {}

  read(text: string, line: number, out: ListItem[]): void {
    const item = this.readPlain(text, line) ?? this.readAny(text.trim(), line);
    if (!item) return;
    this.sawHash = true;
    out.push(item);
  }

  end(): void {
    if (this.sawOtherText && !this.sawHash && this.allowedLength <= 0) throw noHashFound();
  }

  /** The hot path: a hash alone, or followed by two spaces and a name. */
  private readPlain(text: string, line: number): ListItem | undefined {
    const gap = text.indexOf(" ");
    const length = gap < 0 ? text.length : gap;
    if (this.allowedLength === 0 ? !algorithmOfLength(length) : length !== this.allowedLength) return undefined;
    const hex = hexOf(gap < 0 ? text : text.slice(0, gap));
    if (hex?.length !== length) return undefined;
    const row = rowOf(line, hex);
    if (gap < 0) return row;
    if (text[gap + 1] !== " " && text[gap + 1] !== "*") return undefined;
    const path = text.slice(gap + 2).trimEnd();
    if (path !== "") row.path = path;
    return row;
  }

  private readAny(text: string, line: number): ListItem | undefined {
    if (isBlank(text) || this.takeSignature(text)) return undefined;
    this.sawOtherText = true;
    if (isComment(text) || text.startsWith("; ") || text === ";" || this.takeHeading(text)) return undefined;
    const parts = splitChecksumLine(text);
    if (!this.sawHash && !this.belowColumnName && parts.style !== "tagged" && isTitle(text)) {
      if (++this.titleLines > mostTitleLines) throw noHashFound();
      return undefined;
    }
    if (parts.crowded) {
      return problemAt(line, text, "the line holds several hashes; put one on each line, or save a CSV with a header");
    }
    if (parts.style === "checksums" && !resemblesHash(parts.hash) && !/^[0-9a-f]+$/i.test(parts.hash)) {
      const message = holdsHash(text) ? "the line does not start with its hash" : "the line holds no hash";
      return problemAt(line, text, `${message}; start it with # if it is a comment`);
    }
    const item = readHash(parts.hash, line, parts.label ?? this.heading, parts.path);
    if (parts.size !== undefined && !isProblem(item)) item.size = parts.size;
    return item;
  }

  private takeHeading(text: string): boolean {
    const name = unwrapped(text).replace(/:$/, "");
    if (!/^[\w-]{2,16}(?: [A-Za-z]{3,9})?$/.test(name)) return false;
    const algorithm = algorithmNamed(name);
    const isOther = !algorithm && namesOtherHex(name) && !/[gu]uid|serial|commit/i.test(name);
    if (!algorithm && !isOther && !namesAnyHash(name)) return false;
    // "MD5 hashes" may be the first line of a longer title; under "MD5", every line is a row.
    this.belowColumnName = !/s$/i.test(name);
    this.heading = algorithm || isOther ? name : undefined;
    this.allowedLength = algorithm ? hexLength[algorithm] : isOther ? -1 : 0;
    return true;
  }

  /** Distributions publish their checksums inside a PGP signature, which is passed over unchecked. */
  private takeSignature(text: string): boolean {
    if (!/^-----(?:BEGIN|END) PGP [A-Z ]+-----$/.test(text)) {
      return this.inSignature && signatureLine.test(text) && !holdsHash(text);
    }
    this.inSignature = text.includes("BEGIN PGP SIGNATURE");
    return true;
  }
}

export function checksumParser(content: string[], context: Context): LineParser {
  const firstHash = content.map(splitChecksumLine).find((parts) => resemblesHash(parts.hash));
  const onlyProse = content.length > 0 && content.every(isTitle) && !content.some((text) => algorithmNamed(text));
  if (!firstHash && !content.some(holdsHash) && onlyProse && content.length > 1) throw noHashFound();
  const style = firstHash?.style ?? "bare";
  return new ChecksumParser(
    style === "bare" && /^(?:MD5|SHA-1|SHA-256)$/.test(content[0] ?? "") ? "xways" : style,
    context,
  );
}
