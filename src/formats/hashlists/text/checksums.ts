import { algorithmOfLength, algorithms, hexLength, quoted } from "../../../domain/index.ts";
import { type Account, type Outcome, otherIndicators, pieceOfFile, totalRow } from "../account.ts";
import { algorithmLabel, algorithmNamed, namesAnyHash, namesOtherAlgorithm } from "../algorithm-names.ts";
import type { Context } from "../containers/source.ts";
import {
  digestOf,
  hexOf,
  holdsHash,
  otherAlgorithmProblem,
  readHash,
  resemblesHash,
  rowOf,
  unwrapped,
} from "../hash-value.ts";
import { Headings, isHeading } from "../headings.ts";
import { isOtherIndicator, meaningOf, meaningOfType, topicOf } from "../labels.ts";
import { noHashFound, problemAt } from "../problems.ts";
import { isProblem, type LineParser, type ListItem, type ListProblem, type ListRow } from "../types.ts";
import { type ChecksumLine, splitChecksumLine } from "./checksum-line.ts";
import { isBlank, isComment, isTitle, isTotal, namesPiece } from "./prose.ts";

const mostTitleLines = 50;
const signatureLine = /^(?:[A-Za-z0-9+/=]{1,76}|(?:Version|Comment): .*)$/;
const bullet = /^(?:[-*•] +(?=[\w[])|Hashes: *(?=\w+=))/;
const hashesThenName = /^([0-9a-f]{32,64}) {2}((?:[0-9a-f]{32,64} +)+)(?=\S)/i;
// corz checksum names each line's algorithm in a comment above it.
const algorithmComment = /^#([\w-]{3,12})#/;

/** `content` is the list's first lines. */
export function checksumParser(content: string[], context: Context): LineParser {
  const parts = content.map(splitChecksumLine).filter(({ hash }) => resemblesHash(hash));
  const onlyProse = content.length > 0 && content.every(isTitle) && !content.some((text) => algorithmNamed(text));
  if (parts.length === 0 && !content.some(holdsHash) && onlyProse && content.length > 1) throw noHashFound();
  // Words in front of a hash are a name only where all lines are so, and some look like names.
  const isNameFirst =
    parts.every(({ style }) => style === "name-first") && parts.some(({ path = "" }) => /\.\w+$|[/\\]/.test(path));
  if (isNameFirst || context.format === "name-first") return new ChecksumParser("name-first", context);
  // On one line, the second hash could be the start of a name. On all of them, it is a column.
  const hashLines = content.filter(holdsHash);
  if (hashLines.length > 0 && hashLines.every((text) => hashesThenName.test(text))) {
    const parser = new ChecksumParser("checksums", context);
    const read: LineParser["read"] = (text, line, out) => parser.read(text.replace(hashesThenName, "$1 $2"), line, out);
    return { format: parser.format, read, end: (out) => parser.end(out) };
  }
  const style = parts.find((it) => it.style !== "name-first")?.style ?? "bare";
  return new ChecksumParser(
    style === "bare" && /^(?:MD5|SHA-1|SHA-256)$/.test(content[0] ?? "") ? "xways" : style,
    context,
  );
}

/** Lists with one file a line: bare, GNU, BSD, OpenSSL, md5deep and X-Ways, in any mixture. */
export class ChecksumParser implements LineParser {
  private readonly account: Account;
  private readonly headings = new Headings();
  /** The user named the format, so titles do not say what the hashes are. */
  private readonly ignoresTitles: boolean;
  /** The algorithm named by the latest line that was only a name, as at the top of an X-Ways list. */
  private heading: string | undefined;
  /** The length that the hot path takes; 0 for any of ours and -1 for none. */
  private allowedLength = 0;
  /** Tagged lines of other algorithms, which are problems unless their file also has a digest that can be used. */
  private unusable: { path?: string; problems: ListProblem[] } = { problems: [] };
  private latestTaggedPath: string | undefined;
  private sawHash = false;
  private belowColumnName = false;
  private sawOtherText = false;
  private titleLines = 0;
  private inSignature = false;

  constructor(
    readonly format: string,
    { account, format: given }: Context,
  ) {
    this.account = account;
    this.ignoresTitles = given !== undefined;
  }

  read(text: string, line: number, out: ListItem[]): void {
    const outcome = this.readPlain(text, line) ?? this.readAny(text.trim().replace(bullet, ""), line, out);
    if (outcome === undefined) return;
    if (!this.sawHash) this.account.read("the hash on each line", this.heading ?? "MD5, SHA-1 or SHA-256");
    this.sawHash = true;
    if (this.unusable.problems.length > 0) this.reportUnusable(out);
    this.account.take(outcome, out);
  }

  end(out: ListItem[]): void {
    this.reportUnusable(out);
    const isEmpty = !this.sawHash && this.account.passedOver.length === 0;
    if (this.sawOtherText && isEmpty && this.heading === undefined) throw noHashFound();
  }

  reportUnusable(out: ListItem[]): void {
    this.sawHash ||= this.unusable.problems.length > 0;
    out.push(...this.unusable.problems.splice(0));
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
    if (namesPiece(path)) return undefined;
    if (path !== "") row.path = path;
    return row;
  }

  private readAny(text: string, line: number, out: ListItem[]): Outcome | undefined {
    if (isBlank(text) || this.takeSignature(text)) return undefined;
    this.sawOtherText = true;
    if (isComment(text) || text.startsWith("; ") || text === ";") return this.seeTitle(text, true);
    if (this.takeHeading(text)) return undefined;
    const parts = splitChecksumLine(text);
    if (parts.style === "tagged" || (parts.style === "name-first" && this.format === "name-first"))
      return this.readParts(parts, line, out);
    if (!resemblesHash(parts.hash) || parts.style === "name-first") {
      if (isTotal(text)) return void this.account.passOver(totalRow);
      if (
        isOtherIndicator(text.split(/\s/, 1)[0] ?? "") &&
        (!holdsHash(text) || !/\s/.test(text)) &&
        !/^[\w-]+\.(?:exe|dll|txt|sys|bin)\b/i.test(text)
      )
        return void this.account.passOver(otherIndicators);
      if ((isTitle(text) || /^[A-Z]\d[a-z]?:$/.test(text)) && isHeading(text)) return this.seeTitle(text, false);
      if (!this.sawHash && !this.belowColumnName && isTitle(text) && !digestOf(parts.hash)) {
        if (++this.titleLines > mostTitleLines) throw noHashFound();
        return this.seeTitle(text, false);
      }
      const { topic } = this.headings;
      if ((topic === "other" || topic === "indicators") && !/[0-9a-f]{16}|^[0-9a-f]{6,}(?:\s|$)/i.test(text))
        return void this.account.passOver(this.headings.reason());
    }
    const isMisplaced =
      parts.style === "checksums" &&
      !resemblesHash(parts.hash) &&
      !/^[0-9a-f]+$/i.test(parts.hash) &&
      !digestOf(parts.hash);
    if (isMisplaced || parts.style === "name-first") {
      const message = holdsHash(text) ? "the line does not start with its hash" : "the line holds no hash";
      const fix = parts.style === "name-first" ? ", or give --format name-first" : "";
      return problemAt(line, text, `${message}; start it with # if it is a comment${fix}`);
    }
    return this.readParts(parts, line, out);
  }

  private readParts(parts: ChecksumLine, line: number, out: ListItem[]): Outcome | undefined {
    const { hash, label, path, size, more = [] } = parts;
    if (namesPiece(path)) return pieceOfFile;
    const values = [{ hash, label }, ...more];
    const usable = values.filter((it) => it.label === undefined || meaningOfType(it.label).kind === "digest");
    if (usable.length === 0) return this.holdUnusable(parts, line, out);
    // "SHA1: …" under "Certificates" is still a certificate's, but a BSD tag names a file.
    const objection = label && path ? undefined : this.headings.objection(usable[0]?.hash ?? "", line, path);
    if (objection) return objection;
    if (label && path) this.settleUnusable(path);

    const row: ListRow = { line };
    for (const value of usable) {
      const meaning = value.label === undefined ? undefined : meaningOfType(value.label);
      const declared = meaning?.kind === "digest" ? meaning.algorithm : more.length > 0 ? undefined : this.heading;
      const item = readHash(value.hash, line, declared);
      if (isProblem(item)) return item;
      if (algorithms.some((name) => item[name] && row[name] && item[name] !== row[name]))
        return problemAt(line, value.hash, "the line holds several hashes of one length; put one on each line");
      Object.assign(row, item);
    }
    if (path) row.path = path;
    if (size !== undefined) row.size = size;
    return row;
  }

  private holdUnusable({ hash, label = "", path }: ChecksumLine, line: number, out: ListItem[]): Outcome | undefined {
    if (!path || path === this.latestTaggedPath || !namesOtherAlgorithm(label)) return `of type ${quoted(label)}`;
    if (path !== this.unusable.path || this.unusable.problems.length > 100) this.reportUnusable(out);
    this.unusable.path = path;
    this.unusable.problems.push(otherAlgorithmProblem(line, hash, label));
    return undefined;
  }

  private settleUnusable(path: string): void {
    this.latestTaggedPath = path;
    if (path !== this.unusable.path) return;
    for (const _ of this.unusable.problems.splice(0)) this.account.passOver("of other algorithms");
  }

  private seeTitle(text: string, isOnlyComment: boolean): undefined {
    if (this.ignoresTitles) return undefined;
    const title = algorithmComment.exec(text)?.[1] ?? text;
    this.headings.see(title);
    if (!isOnlyComment && topicOf(title) !== undefined) this.heading = undefined;
    this.updateHotPath();
    return undefined;
  }

  private updateHotPath(): void {
    const algorithm = algorithmNamed(this.heading ?? "");
    this.allowedLength = this.headings.topic === "other" ? -1 : algorithm ? hexLength[algorithm] : 0;
  }

  private takeHeading(text: string): boolean {
    const name = unwrapped(text).replace(/:$/, "");
    if (!/^[\w.-]{2,30}(?: [A-Za-z]{3,9})?$/.test(name) || resemblesHash(name)) return false;
    const algorithm = algorithmNamed(name);
    // The only column of a table has a name such as "ParentSHA256" or "device_id".
    const isColumnName = !this.sawHash && /^\w+$/.test(name) && meaningOf(name).kind === "other";
    if (isColumnName || (namesOtherAlgorithm(name) && !name.includes("."))) {
      if (!this.ignoresTitles) this.headings.deny(name);
    } else if (
      algorithm ||
      namesAnyHash(name) ||
      (!this.sawHash && /^\w+$/.test(name) && meaningOf(name).kind === "digest")
    ) {
      this.headings.see(name);
    } else return false;
    // "MD5 hashes" may be the first line of a longer title; under "MD5", every line is a row.
    this.belowColumnName = !/s$/i.test(name);
    this.heading = algorithm && algorithmLabel[algorithm];
    this.updateHotPath();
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
