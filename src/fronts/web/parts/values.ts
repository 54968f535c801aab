import { html } from "hono/html";
import { type Digests, type MetadataValue, printable, type Verdict } from "../../../domain/index.ts";
import type { Content, Markup } from "../page-call.ts";

/** Users' text. Characters that would hide or reorder it are spelled out, as in `invoice\u202efdp.exe`. */
export const text = (value: string): Markup => html`<bdi>${printable(value)}</bdi>`;

export const code = (value: string): Markup => html`<code>${text(value)}</code>`;

/** Names travel in the query: in a path, browsers would rewrite one such as `..`. */
export function url(path: string, query: Record<string, string | undefined | null>): string {
  const given = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

export const link = (href: string, label: Content): Markup => html`<a href="${href}">${label}</a>`;
export const packageLink = (name: string): Markup => link(url("/package", { name }), text(name));
export const setLink = (name: string): Markup => link(url("/set", { name }), text(name));

export const strongest = ({ sha256, sha1, md5 }: Digests): string => sha256 ?? sha1 ?? md5 ?? "";

export const fileUrl = (digests: Digests): string => `/files/${strongest(digests)}`;

export function fileLink(digests: Digests): Markup {
  const hex = strongest(digests);
  return html`<a class="short-hash" href="${fileUrl(digests)}" title="${hex}">${hex.slice(0, 16)}…</a>`;
}

/** In groups of eight for the eye, with no space between them for the clipboard. */
export function hash(hex: string): Markup {
  return html`<code class="hash">${hex.match(/.{1,8}/g)?.map((group) => html`<span>${group}</span>`)}</code>`;
}

export function copyableHash(hex: string, name: string): Markup {
  return html`<span class="copyable">${hash(hex)}
    <button type="button" class="plain" data-copy aria-label="Copy the ${name}">Copy</button></span>`;
}

export const algorithmNames = { sha256: "SHA-256", sha1: "SHA-1", md5: "MD5" } as const;

/** The style sheet gives each a shape of its own. */
export const verdictMark = (verdict: Verdict | "error"): Markup =>
  html`<span class="verdict ${verdict}">${verdict}</span>`;

export function tagList(tags: readonly string[], list = "/files"): Content {
  const links = tags.map((tag) => html`<a class="tag" href="${url(list, { match: tag })}">${text(tag)}</a> `);
  return tags.length > 0 && html`<span class="tags">${links}</span>`;
}

export const number = (value: number): string => value.toLocaleString("en", { maximumFractionDigits: 1 });

export const counted = (count: number, noun: string): string => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

export function size(bytes: number | undefined): string | undefined {
  if (bytes === undefined) return undefined;
  const power = Math.min(5, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${number(bytes / 1024 ** power)}\u00a0${["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power]}`;
}

export function time(iso: string | undefined): Content {
  return iso && html`<time datetime="${iso}" title="${iso}">${iso.slice(0, 16).replace("T", " ")}</time>`;
}

export function metadataValue(value: MetadataValue): Content {
  if (Array.isArray(value)) return lines(value.map(metadataValue));
  if (typeof value !== "object") return lines(String(value).split("\n").map(text));
  return "date" in value ? time(value.date) : html`${code(value.bytes)} <span class="quiet">base64</span>`;
}

export const lines = (items: Content[]): Content => items.length > 0 && items.map((item) => html`<div>${item}</div>`);

/** Errors are worded to follow a colon in a terminal. */
export const sentence = (message: string): Markup => text(`${message.charAt(0).toUpperCase()}${message.slice(1)}.`);
