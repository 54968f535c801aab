import { isUtf8 } from "node:buffer";
import type { Validators } from "./types.ts";
import { percentDecoded } from "./url.ts";

const longestName = 255;

export function validatorsOf(headers: Headers): Validators {
  const contentTag = headers.get("etag");
  const lastModified = dateOf(headers.get("last-modified"));
  return { ...(contentTag && { contentTag }), ...(lastModified && { lastModified }) };
}

export function conditionsFor({ contentTag, lastModified }: Validators = {}): Record<string, string> {
  const conditions: Record<string, string> = {};
  // A harvester may have given the source a tag that no header can carry.
  if (contentTag && /^[ -~\x80-\xff]+$/.test(contentTag)) conditions["if-none-match"] = contentTag;
  if (lastModified && !Number.isNaN(lastModified.getTime())) {
    conditions["if-modified-since"] = lastModified.toUTCString();
  }
  return conditions;
}

/** Whether a 304 is about another file than the known one, as when a release is rolled back to an older file. */
export function describesAnother(headers: Headers, known: Validators = {}): boolean {
  const { contentTag, lastModified } = validatorsOf(headers);
  const opaquePart = (tag: string): string => tag.replace(/^W\//, "");
  if (contentTag && known.contentTag) return opaquePart(contentTag) !== opaquePart(known.contentTag);
  return Boolean(lastModified && known.lastModified && lastModified.toUTCString() !== known.lastModified.toUTCString());
}

export function retryAfterSecondsOf(headers: Headers): number | undefined {
  const value = headers.get("retry-after") ?? "";
  if (/^\d+$/.test(value)) return Number(value);
  const until = dateOf(value);
  // Measured on the server's clock, which may differ from ours.
  const now = dateOf(headers.get("date")) ?? new Date();
  return until && Math.max(0, Math.ceil((until.getTime() - now.getTime()) / 1000));
}

function dateOf(text: string | null): Date | undefined {
  // The asctime form names no zone and means GMT.
  const date = new Date(text?.replace(/(:\d\d \d{4})$/, "$1 GMT") ?? "");
  return Number.isNaN(date.getTime()) ? undefined : date;
}

export function contentLengthOf(headers: Headers): number | undefined {
  const value = headers.get("content-length") ?? "";
  return /^\d+$/.test(value) && !headers.has("transfer-encoding") ? Number(value) : undefined;
}

export function locationOf(headers: Headers): string | undefined {
  // Headers hold one character per byte. Escaping them keeps raw UTF-8 from being encoded twice.
  return headers.get("location")?.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
}

/** The file name in Content-Disposition (RFC 6266). `filename*` wins over `filename`. */
export function suggestedNameOf(headers: Headers): string | undefined {
  const parameters = new Map<string, string>();
  const parameter = /([\w*-]{1,64})\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/g;
  for (const [, name = "", inQuotes, bare = ""] of (headers.get("content-disposition") ?? "").matchAll(parameter)) {
    parameters.set(name.toLowerCase(), inQuotes?.replace(/\\(["\\])/g, "$1") ?? bare);
  }
  const extended = /^[\w-]+'[\w-]*'(.+)$/.exec(parameters.get("filename*") ?? "")?.[1];
  const bytes = extended ? percentDecoded(extended) : Buffer.from(parameters.get("filename") ?? "", "latin1");
  return plainName(bytes.toString(isUtf8(bytes) ? "utf8" : "latin1"));
}

/** A name from a server, without folders or control characters. */
export function plainName(text: string): string | undefined {
  const name = (text.split(/[/\\]/).at(-1) ?? "").replace(/\p{Cc}/gu, "").trim();
  return /^\.{0,2}$/.test(name) ? undefined : name.slice(-longestName).toWellFormed();
}
