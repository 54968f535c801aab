import { html } from "hono/html";
import { hasCode, KnownGoodError, tryParseDigest } from "../../../domain/index.ts";
import type { LookupAnswer, SearchPage } from "../../../repository/facade/index.ts";
import { looksLikeDigest } from "../../../repository/facade/index.ts";
import { type Content, field, may, type PageCall, type PageRoute, redirect, type View } from "../page-call.ts";
import { empty, heading, notice, section, table } from "../parts/blocks.ts";
import { verdictBar } from "../parts/charts.ts";
import { fileTable, firstOrigin, packageTable } from "../parts/tables.ts";
import { code, counted, hash, link, number, sentence, text, url, verdictMark } from "../parts/values.ts";
import { findFiles } from "./find.ts";

const maxPastedHashes = 5000;
const order = ["bad", "unknown", "error", "known", "good"] as const;

/** Undefined for text that is no list. A line without a hash is kept, so that it is reported and not passed over. */
function pastedHashes(query: string): string[] | undefined {
  const lines = query.split(/[\r\n]+/).filter((line) => line.trim());
  const wordsOf = (line: string): string[] => line.replace(/\b(md5|sha-?1|sha-?256):/gi, " ").split(/[\s,;="'*]+|^\\/);
  if (lines.length === 1 && !wordsOf(query).some(looksLikeDigest)) return undefined;
  const hashes = lines.slice(0, maxPastedHashes + 1).flatMap((line) => {
    // Wider than hex, to catch a mistyped hash beside a sound one.
    const found = wordsOf(line).filter((word) => /^[0-9a-z]{24,}$/i.test(word) && /\d|^[a-f]+$/i.test(word));
    return found.length > 0 ? found : [line];
  });
  if (hashes.length <= maxPastedHashes) return hashes;
  throw new KnownGoodError(
    "LIMIT_EXCEEDED",
    `a pasted list may have at most ${maxPastedHashes} hashes; "knowngood lookup --from FILE" takes any number`,
  );
}

async function hashList({ operations, viewer }: PageCall, hashes: string[]): Promise<View> {
  const groups = Map.groupBy(await operations.lookup(hashes), ({ verdict }) => verdict ?? "error");
  const reads = may(viewer, "read");
  const asked = ({ query, error }: LookupAnswer): Content => {
    if (error) return code(query.slice(0, 200));
    return reads ? link(`/files/${query.toLowerCase()}`, hash(query.toLowerCase())) : hash(query.toLowerCase());
  };
  const rows = table(
    order.flatMap((verdict) => groups.get(verdict) ?? []),
    [
      ["Verdict", ({ verdict }) => verdictMark(verdict ?? "error"), "tight"],
      ["Hash", asked, "tight main"],
      ["Details", (answer) => (answer.error ? sentence(answer.error.message) : reads && firstOrigin(answer))],
    ],
  );
  const bar = verdictBar(order.map((verdict) => [verdict, groups.get(verdict)?.length ?? 0]));
  return { title: "Verdicts", body: html`${heading(counted(hashes.length, "answer"))}${bar}${rows}` };
}

/** A word may be a tag, a product or a file name, so each reading that finds something is shown. */
async function everyReading(call: PageCall, query: string): Promise<View> {
  const { packages } = call.operations;
  let notAnExpression: string | undefined;
  const unlessMalformed = (error: unknown): undefined => {
    if (!hasCode(error, "BAD_EXPRESSION")) throw error;
    notAnExpression = error.message;
  };
  const limit = 10;
  const isExpression = /(^|\s)-|^\(/.test(query);
  const [named, taggedFiles, taggedPackages, namedFiles] = await Promise.all([
    query.length <= 200 && !isExpression ? packages.search({ q: query, limit }) : undefined,
    findFiles(call, { match: query, limit }).catch(unlessMalformed),
    packages.search({ match: query, limit }).catch(unlessMalformed),
    findFiles(call, { name: query, limit }),
  ]);
  const found = <Item>(
    title: string,
    page: SearchPage<Item> | undefined,
    show: (items: Item[]) => Content,
    all: string,
  ) => page && section(title, show(page.items), link(all, `All ${number(page.total ?? 0)}`));
  const sections = [
    found("Packages by name", named, packageTable, url("/packages", { q: query })),
    found("Files by name", namedFiles, fileTable, url("/files", { name: query })),
    found("Files by tags", taggedFiles, fileTable, url("/files", { match: query })),
    found("Packages by tags", taggedPackages, packageTable, url("/packages", { match: query })),
  ].filter(Boolean);
  const nothing = html`${notAnExpression && notice(sentence(notAnExpression))}${empty("No package, file name or tag matches.")}`;
  const body = html`${heading(text(query), { above: "Search" })}${sections.length > 0 ? sections : nothing}`;
  return { title: "Search", query, body };
}

async function search(call: PageCall): Promise<View | Response> {
  const query = field(call, "q")?.trim();
  if (!query) return redirect("/");
  const hashes = pastedHashes(query);
  if (!may(call.viewer, "read")) return hashList(call, hashes ?? [query]);
  if (hashes) {
    const only = hashes.length === 1 && tryParseDigest(hashes[0] as string);
    return only ? redirect(`/files/${only.hex}`) : hashList(call, hashes);
  }
  if (query.length > 4096) throw new KnownGoodError("LIMIT_EXCEEDED", "a search may have at most 4096 characters");
  return call.request.method === "POST" ? redirect(url("/search", { q: query })) : everyReading(call, query);
}

export const searchPages: PageRoute[] = [
  { method: "get", path: "/search", role: "lookup", handle: search },
  { method: "post", path: "/search", role: "lookup", handle: search },
];
