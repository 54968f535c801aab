import { html } from "hono/html";
import type { Answer, FoundFile, Member, PackageInfo, Source } from "../../../repository/facade/index.ts";
import type { Content } from "../page-call.ts";
import { table } from "./blocks.ts";
import { code, fileLink, lines, number, packageLink, setLink, size, tagList, time, verdictMark } from "./values.ts";

export function firstOrigin({ packages, sets = [], moreOrigins }: Answer): Content {
  const [first, ...others] = [...packages.map(packageLink), ...sets.map(setLink)];
  const more = others.length > 0 && html` <span class="quiet">and ${others.length}${moreOrigins && "+"} more</span>`;
  return first && html`${first}${more}`;
}

export type ListedFile = FoundFile & { path?: string };

export function fileTable(files: readonly ListedFile[]): Content {
  return table(files, [
    ["Verdict", ({ verdict }) => verdictMark(verdict), "tight"],
    ["Hash", fileLink, "tight"],
    [
      "Path and origin",
      (file) => lines([file.path && code(file.path), html`<small>${firstOrigin(file)}</small>`]),
      "main",
    ],
    ["Tags", ({ tags }) => tagList(tags)],
    ["Size", (file) => size(file.size), "number"],
  ]);
}

export function packageTable(packages: readonly PackageInfo[]): Content {
  const named = ({ name, complete }: PackageInfo) =>
    html`${packageLink(name)}${!complete && html` <span class="quiet">incomplete</span>`}`;
  return table(packages, [
    ["Package", named, "main"],
    ["Tags", ({ tags }) => tagList(tags, "/packages")],
    ["Files", ({ memberCount }) => number(memberCount), "number labelled"],
    ["First seen", ({ firstSeen }) => time(firstSeen), "number"],
  ]);
}

export function memberTable(members: readonly Member[]): Content {
  return table(members, [
    ["Verdict", ({ verdict }) => verdictMark(verdict), "tight"],
    ["Hash", fileLink, "tight"],
    ["Path", ({ path }) => path && code(path), "main"],
    ["Size", (member) => size(member.size), "number"],
  ]);
}

/** A URI is never a link: it may lead to malware. */
export function sourceTable(sources: readonly Source[]): Content {
  return table(sources, [
    [
      "URI",
      ({ uri, contentTag }) => lines([code(uri), contentTag && html`<small>${code(contentTag)}</small>`]),
      "main",
    ],
    ["Content", ({ content }) => content && fileLink(content), "tight"],
    ["Modified", ({ lastModified }) => time(lastModified), "number labelled"],
    ["First seen", ({ firstSeen }) => time(firstSeen), "number labelled"],
  ]);
}
