import { html } from "hono/html";
import { algorithms, type Digests, lastSegment, parseDigest, type Verdict } from "../../../domain/index.ts";
import type { BadMember, FileDetails, FileOrigin } from "../../../repository/facade/index.ts";
import { sendContent } from "../../http/routes/content.ts";
import { type Content, type Markup, type PageCall, type PageRoute, pageWanted, type View } from "../page-call.ts";
import { empty, facts, heading, metadataFacts, notice, pager, section, table } from "../parts/blocks.ts";
import { sourceTable } from "../parts/tables.ts";
import * as show from "../parts/values.ts";
import { inspectionSections } from "./inspection.ts";
import { lastChange, tagEditor } from "./tags.ts";

const { code, link, text } = show;
const decidingTag = { bad: "infected", unknown: "unknown", good: "clean", known: undefined } as const;
const originKinds = { package: "package", set: "hash set", job: "job", person: "person" } as const;

function originLink({ kind, name }: FileOrigin): Markup {
  if (kind === "package") return show.packageLink(name);
  if (kind === "set") return show.setLink(name);
  return kind === "job" ? link(`/jobs/${encodeURIComponent(name)}`, text(name)) : text(name);
}

function reason({ verdict, origins, pureWhite, insideBad, badMembers }: FileDetails): Markup {
  if (verdict === "unknown" && badMembers) return html`It holds something bad, so nothing can vouch for it.`;
  if (insideBad) return html`It was found only inside something bad, which neither condemns it nor speaks for it.`;
  const tag = decidingTag[verdict];
  if (!tag) return html`It is on record, but nothing vouches for it. Known does not mean safe.`;
  const givers = origins.filter(({ tags }) => tags.includes(tag));
  const others = new Set(givers.map(({ kind, name }) => `${kind} ${name}`)).size - 1;
  const by = givers[0] && html` by ${originLink(givers[0])}${others > 0 && ` and ${show.counted(others, "other")}`}`;
  return html`Tagged ${code(tag)}${by}.${verdict === "good" && !pureWhite && html` <strong>It is high risk.</strong>`}`;
}

function finding(verdict: Verdict, why: Content, action?: Content): Markup {
  return html`<div class="finding ${verdict}">${show.verdictMark(verdict)}<p>${why}</p>${action}</div>`;
}

function digestFacts(digests: Digests): [string, Content][] {
  return algorithms.map((algorithm) => {
    const name = show.algorithmNames[algorithm];
    const hex = digests[algorithm];
    return [name, hex && show.copyableHash(hex, name)];
  });
}

function originTable(origins: readonly FileOrigin[]): Content {
  const place = ({ path, isPackageFile, inside }: FileOrigin): Content =>
    isPackageFile ? html`The package's own file${inside && html`, inside ${text(inside)}`}` : path && code(path);
  const gives = ({ tags, withheld = [], insideBad }: FileOrigin): Content => [
    show.tagList(tags) || html`<span class="quiet">no tag</span>`,
    insideBad && !tags.includes("infected") && html`<div class="quiet">Inside something bad</div>`,
    withheld.length > 0 && html`<div class="quiet">A curator struck <s>${text(withheld.join(" "))}</s></div>`,
  ];
  return table(origins, [
    ["Kind", ({ kind }) => html`<span class="quiet">${originKinds[kind]}</span>`, "tight"],
    ["Origin", originLink],
    ["Path", place, "main"],
    ["Gives", gives, "labelled"],
  ]);
}

function badMemberTable(members: readonly BadMember[]): Content {
  return table(members, [
    ["Path", ({ path }) => code(path), "main"],
    ["Hash", (member) => show.fileLink(member), "tight"],
  ]);
}

async function filePage(call: PageCall): Promise<View> {
  const { algorithm, hex } = parseDigest(call.param("hash"));
  const { files } = call.operations;
  const file = await files.show(hex);
  if (!file) {
    const body = html`${heading("No record", { above: "File" })}${await lastChange(call, hex, [])}
      ${finding("unknown", "No package, hash set, job or person here speaks of this digest.")}
      ${section("Identity", facts(digestFacts({ [algorithm]: hex })))}${tagEditor(call, hex, [])}`;
    return { title: "Unknown file", section: "/files", body };
  }
  const sources = await files.sources(hex, { limit: 20 });
  const paths = file.origins.map(({ path, fullPath = "" }) => lastSegment(path ?? fullPath));
  const names = [...new Set(paths.filter(Boolean))];
  const title = names[0] ?? "Unnamed file";
  // Where two contents share the digest that was asked for, a change or a download means the one that is shown.
  const shown = file.sha256 ?? file.sha1 ?? hex;
  const download =
    file.stored &&
    html`<a class="button secondary" href="/files/${shown}/content">
    ${call.viewer.name ? "Download" : "Sign in to download"}</a>`;
  const categories = file.categories.map(
    (category) => html`${link(show.url("/files", { category }), text(category))} `,
  );
  const identity = facts([
    ...digestFacts(file),
    ["Matched by", file.matchedBy && show.algorithmNames[file.matchedBy]],
    ["Size", file.size !== undefined && show.counted(file.size, "byte")],
    ["Type", file.mediaType && text(file.mediaType)],
    ["Names", show.lines(names.map(code))],
    ["Tags", show.tagList(file.tags)],
    ["Categories", categories.length > 0 && html`<span class="spaced">${categories}</span>`],
  ]);
  const history = facts([
    ["First seen", show.time(file.firstSeen)],
    ["Last processed", show.time(file.lastProcessed)],
    ["Last requested", show.time(file.lastRequested)],
    ["Bytes", file.stored ? "stored" : "not stored"],
  ]);
  const body = html`${heading(text(title), { above: "File" })}${await lastChange(call, shown, file.tags)}
    ${finding(file.verdict, reason(file), download)}
    ${file.collision && notice(`Different contents share this ${show.algorithmNames[algorithm]}. This is the one with the most cautious verdict; look up the SHA-256 to be sure.`)}
    ${section("Bad files inside", badMemberTable(file.badMembers ?? []))}
    ${section("Identity", identity)}
    ${section("Origins", originTable(file.origins), file.origins.length >= 100 ? link(`/files/${hex}/origins`, "All origins") : "which gave which tag")}
    ${section("Sources", sourceTable(sources.items), sources.next && link(`/files/${hex}/sources`, "All sources"))}
    ${await inspectionSections(call, file)}
    ${section("Metadata", metadataFacts(file.metadata))}
    <div class="halves">${section("History", history)}${tagEditor(call, shown, file.tags)}</div>`;
  return { title, section: "/files", body };
}

async function listPage(call: PageCall, title: "Origins" | "Sources"): Promise<View> {
  const { algorithm, hex } = parseDigest(call.param("hash"));
  const { files } = call.operations;
  const { rows, next } = await (title === "Origins"
    ? files.origins(hex, pageWanted(call)).then((page) => ({ ...page, rows: originTable(page.items) }))
    : files.sources(hex, pageWanted(call)).then((page) => ({ ...page, rows: sourceTable(page.items) })));
  const above = html`File ${show.fileLink({ [algorithm]: hex })}`;
  return {
    title,
    section: "/files",
    body: [heading(title, { above }), rows || empty("None."), pager(call, { next })],
  };
}

export const filePages: PageRoute[] = [
  { method: "get", path: "/files/:hash", role: "read", handle: filePage },
  { method: "get", path: "/files/:hash/origins", role: "read", handle: (call) => listPage(call, "Origins") },
  { method: "get", path: "/files/:hash/sources", role: "read", handle: (call) => listPage(call, "Sources") },
  {
    method: "get",
    path: "/files/:hash/content",
    role: "read",
    needsLogin: true,
    handle: ({ facade, request, param }) => sendContent(facade, request, param("hash")),
  },
];
