import { html } from "hono/html";
import { KnownGoodError, quoted } from "../../../domain/index.ts";
import type { PackageChange, PackageDetails, PackageInfo } from "../../../repository/facade/index.ts";
import { folderOf, type TreeEntry } from "../member-tree.ts";
import {
  type Content,
  field,
  type PageCall,
  type PageRoute,
  pageWanted,
  requiredField,
  type View,
} from "../page-call.ts";
import { empty, facts, heading, metadataFacts, notice, pager, section, table } from "../parts/blocks.ts";
import { memberTable } from "../parts/tables.ts";
import * as show from "../parts/values.ts";
import { lastChange, tagEditor } from "./tags.ts";

const { code, link, text, url } = show;
const changesPerPage = 200;

async function memberTree(call: PageCall, { name }: PackageDetails): Promise<Content> {
  const folder = field(call, "folder")?.replace(/(?<!\/)$/, "/") ?? "";
  const page = await folderOf(call.operations.packages.files, name, folder, field(call, "from"));
  const folderUrl = (path: string): string => `${url("/package", { name, folder: path })}#members`;
  const crumbs = [...folder.matchAll(/[^/]*\//g)].map(({ 0: part, index }) =>
    link(folderUrl(folder.slice(0, index + part.length)), code(part)),
  );
  const named = ({ path, member }: TreeEntry): Content =>
    html`<a class="${member ? "leaf" : "folder"}" href="${member ? show.fileUrl(member) : folderUrl(path)}">${code(path.slice(folder.length) || "(no name)")}</a>`;
  const rows = table(
    page.items.toSorted((left, right) => Number(!right.member) - Number(!left.member)),
    [
      ["Name", named, "main"],
      ["Verdict", ({ member }) => member && show.verdictMark(member.verdict), "tight"],
      ["Hash", ({ member }) => member && show.fileLink(member), "tight"],
      ["Size", ({ member }) => show.size(member?.size), "number"],
    ],
  );
  return html`<div id="members">${folder && html`<nav class="crumbs" aria-label="Folder">${link(folderUrl(""), "Top")}${crumbs}</nav>`}</div>
    ${rows || empty("Nothing lies here.")}${pager(call, page, "from")}`;
}

function versionTable(shown: PackageInfo, others: PackageInfo[]): Content {
  const compared = ({ name }: PackageInfo): Content => {
    const [before, after] = [name, shown.name].sort(new Intl.Collator("en", { numeric: true }).compare);
    return link(url("/diff", { before, after }), "Compare");
  };
  return table(others, [
    ["Package", ({ name }) => show.packageLink(name), "main"],
    ["Files", ({ memberCount }) => show.number(memberCount), "number labelled"],
    ["Changes", compared, "number"],
  ]);
}

async function packagePage(call: PageCall): Promise<View> {
  const { packages } = call.operations;
  const found = await packages.show(requiredField(call, "name"));
  if (!found) throw new KnownGoodError("NOT_FOUND", `there is no package ${quoted(requiredField(call, "name"))}`);
  const { name, displayName, vendor, family, file } = found;
  const [tree, versions] = await Promise.all([memberTree(call, found), packages.list({ within: family, limit: 25 })]);
  const familyUrl = url("/family", { name: family });
  const above = html`Package / ${link(url("/vendor", { name: vendor }), text(vendor))} / ${link(familyUrl, text(family.slice(vendor.length + 1)))}`;
  const details = facts([
    ["Name", code(name)],
    ["Verdict", show.verdictMark(found.verdict)],
    ["Package URL", found.purl && code(found.purl)],
    [
      "Unpacked from",
      file && html`${link(show.fileUrl(file), code(file.name))} <span class="quiet">${show.size(file.size)}</span>`,
    ],
    ["Came inside", found.inside && text(found.inside)],
    ["Tags", show.tagList(found.tags, "/packages")],
    ["First seen", show.time(found.firstSeen)],
    ["Last processed", show.time(found.lastProcessed)],
  ]);
  const others = versions.items.filter((other) => other.name !== name);
  const { purl: _, ...metadata } = found.metadata;
  const body = html`${heading(text(displayName), { above })}${await lastChange(call, name, found.tags)}
    ${found.problem && notice(html`This package is incomplete. ${show.sentence(found.problem)}`)}${details}
    ${section("Members", tree, link(url("/members", { name }), `List all ${show.number(found.memberCount)}`))}
    ${section("Other versions", versionTable(found, others), versions.next && link(familyUrl, "All versions"))}
    ${section("Metadata", metadataFacts(metadata))}${tagEditor(call, name, found.tags)}`;
  return { title: displayName, section: "/packages", body };
}

async function membersPage(call: PageCall): Promise<View> {
  const name = requiredField(call, "name");
  const page = await call.operations.packages.files(name, pageWanted(call));
  const top = heading("Members", { above: show.packageLink(name), below: "With those inside its archives." });
  const body = [top, memberTable(page.items) || empty("It has no members."), pager(call, page)];
  return { title: `Members of ${name}`, section: "/packages", body };
}

async function diffPage(call: PageCall): Promise<View> {
  const before = requiredField(call, "before");
  const after = requiredField(call, "after");
  const skip = Math.max(0, Number.parseInt(field(call, "skip") ?? "", 10) || 0);
  const counts = { modified: 0, added: 0, removed: 0, renamed: 0 };
  const changes: PackageChange[] = [];
  let total = 0;
  for await (const change of call.operations.packages.diff(before, after)) {
    counts[change.change]++;
    if (++total > skip && changes.length < changesPerPage) changes.push(change);
  }
  const rows = table(changes, [
    ["Change", ({ change }) => html`<span class="change ${change}">${change}</span>`, "tight"],
    ["Path", ({ path, from }) => [code(path), from && html`<div class="quiet">was ${code(from)}</div>`], "main"],
    ["Before", (change) => change.before && show.fileLink(change.before), "tight labelled"],
    ["After", (change) => change.after && show.fileLink(change.after), "tight labelled"],
  ]);
  const legend = Object.entries(counts).map(
    ([change, count]) => html`<li><span class="change ${change}">${change}</span> <b>${show.number(count)}</b></li>`,
  );
  const below = html`From ${show.packageLink(before)} to ${show.packageLink(after)}.`;
  const body = html`${heading(show.counted(total, "change"), { above: "Comparison", below })}
    <div class="toolbar"><ul class="legend">${legend}</ul>${link(url("/diff", { before: after, after: before }), "Swap sides")}</div>
    ${rows || empty("No member differs.")}
    ${pager(call, { next: total > skip + changesPerPage ? String(skip + changesPerPage) : null }, "skip")}`;
  return { title: "Comparison", section: "/packages", body };
}

export const packagePages: PageRoute[] = [
  { method: "get", path: "/package", role: "read", handle: packagePage },
  { method: "get", path: "/members", role: "read", handle: membersPage },
  { method: "get", path: "/diff", role: "read", handle: diffPage },
];
