import { html, raw } from "hono/html";
import script from "#browser/report" with { type: "text" };
import { counted, grouped, printable } from "../../../domain/index.ts";
import type { ExaminationLine, ExaminationSummary, Finding, FindingGroup } from "../types.ts";
import style from "./report.css" with { type: "text" };

type Html = ReturnType<typeof html>;

const hashOf = (text: string): string => `'sha256-${Bun.CryptoHasher.hash("sha256", text, "base64")}'`;
const shownFiles = 500;

/** One page that needs no network, and whose policy lets it run nothing but its own script. */
export async function reportOf(lines: readonly ExaminationLine[]): Promise<string> {
  const findings = lines.filter((line) => "finding" in line);
  const groups = lines.filter((line) => "group" in line);
  const { summary } = lines.at(-1) as { summary: ExaminationSummary };
  const code = new Bun.Transpiler({ loader: "ts", target: "browser" }).transformSync(script);
  const subject = printable(summary.evidence.join(", "));
  const page = html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src ${hashOf(style)}; script-src ${hashOf(code)}">
<link rel="icon" href="data:,">
<title>Examination of ${subject}</title>
<style>${raw(style)}</style>
</head>
<body>
<main>
<h1>Examination of <span class="path">${subject}</span></h1>
<p class="quiet">${summary.time.slice(0, 19).replace("T", " ")} UTC, by knowngood ${summary.version}</p>
${figures(summary)}
${summary.notes.map((note) => html`<p class="note">${printable(note)}</p>`)}
<h2>Findings</h2>
${findings.length > 0 ? findingsTable(findings) : html`<p>Nothing of high or medium severity was found.</p>`}
${groups.length > 0 ? groupsTable(groups) : ""}
${notReadTable(summary)}
${packagesTable(summary)}
</main>
<script type="module">${raw(code)}</script>
</body>
</html>
`;
  return String(await page);
}

function figures({ high, medium, low, errors, verified, files }: ExaminationSummary): Html {
  const figure = (label: string, count: number, more = ""): Html =>
    html`<div class="${count > 0 ? label : ""}"><dt>${label}</dt><dd>${grouped(count)}<small>${more}</small></dd></div>`;
  return html`<dl class="figures">
${figure("high", high)}${figure("medium", medium)}${figure("low", low)}${figure("errors", errors)}
${figure("verified", verified, ` of ${counted(files, "file")}`)}
</dl>`;
}

function findingsTable(findings: Finding[]): Html {
  const choice = (name: "severity" | "finding", label: string): Html =>
    html`<label>${label}<select name="${name}"><option value="">All</option>${[...new Set(findings.map((one) => one[name]))].map((value) => html`<option>${value}</option>`)}</select></label>`;
  const heading = (key: string, label: string): Html =>
    html`<th scope="col"><button type="button" data-sort="${key}">${label}</button></th>`;
  return html`<search hidden>
<label>Filter<input type="search" name="text" placeholder="Path, package, reason or hash"></label>
${choice("severity", "Severity")}${choice("finding", "Finding")}
<output aria-live="polite"></output>
</search>
<table id="findings">
<thead><tr>${heading("rank", "Severity")}${heading("finding", "Finding")}${heading("path", "Path")}${heading("mtime", "Modified")}</tr></thead>
<tbody>
${findings.map(findingRow)}
</tbody>
</table>`;
}

function findingRow(one: Finding, rank: number): Html {
  const { path, finding, severity, reason, mtime = "", systems, files, members } = one;
  const owner = one.uid === undefined ? undefined : `${one.uid}:${one.gid}`;
  // biome-ignore format: a table
  const facts = {
    Package: one.package, Rule: one.rule, Verdict: one.verdict, "SHA-256": one.sha256, Type: one.type, Size: one.size,
    Mode: one.mode, Owner: owner, Capabilities: one.capabilities, "Link to": one.linkTarget, On: one.evidence?.join(", "),
  };
  const list = (title: string, texts: string[] = [], count = texts.length) =>
    texts.length > 0 &&
    html`<dt>${title}</dt><dd><ul>${texts.slice(0, shownFiles).map((text) => html`<li>${printable(text)}</li>`)}${count > shownFiles ? html`<li>and ${grouped(count - shownFiles)} more, which --json --all lists</li>` : ""}</ul></dd>`;
  return html`<tr data-rank="${rank}" data-severity="${severity}" data-finding="${finding}" data-path="${printable(path)}" data-mtime="${mtime}">
<td><span class="severity ${severity}">${severity}</span></td>
<td>${finding}</td>
<td><details><summary><span class="path">${printable(path)}</span>
<span class="reason">${printable(reason)}${systems ? `; on ${counted(systems, "system")}` : ""}</span></summary>
<dl>${Object.entries(facts).map(([name, value]) => value !== undefined && html`<dt>${name}</dt><dd>${printable(String(value))}</dd>`)}${list("Members", members)}${list(
    "Paths",
    files?.map((file) => file.path),
    one.count,
  )}</dl>
</details></td>
<td class="quiet">${mtime.slice(0, 16).replace("T", " ")}</td>
</tr>
`;
}

function plainTable(headings: string[], rows: (string | number)[][]): Html {
  const cell = (value: string | number): Html =>
    typeof value === "number" ? html`<td class="count">${grouped(value)}</td>` : html`<td>${printable(value)}</td>`;
  return html`<table class="plain"><thead><tr>${headings.map((text) => html`<th scope="col">${text}</th>`)}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${row.map(cell)}</tr>`)}</tbody></table>`;
}

function groupsTable(groups: FindingGroup[]): Html {
  const rows = groups.map(({ group, count, examples }) => [count, group, examples[0] ?? ""]);
  return html`<h2>Low findings</h2>
<p class="quiet">These were not verified. Each fits its group, and <code>--all</code> lists them.</p>
${plainTable(["Paths", "Group", "For example"], rows)}`;
}

function notReadTable({ notRead }: ExaminationSummary): Html {
  const rows = notRead.map(({ path, reason, evidence }) => [evidence ? `${evidence}: ${path}` : path, reason]);
  return html`<h2>Not read</h2>${rows.length > 0 ? plainTable(["Path", "Why"], rows) : html`<p>Everything was read.</p>`}`;
}

function packagesTable({ packages }: ExaminationSummary): Html {
  const words = { nothing: "Nothing", content: "Content, but not links, modes or owners", all: "All" };
  const byState = Map.groupBy(packages, ({ compared }) => compared);
  const rows = Object.entries(words).flatMap(
    ([state, word]) => byState.get(state as never)?.map(({ name }) => [name, word]) ?? [],
  );
  const compared = packages.length - (byState.get("nothing")?.length ?? 0);
  return html`<h2>Packages</h2>
<details><summary>${grouped(compared)} of ${counted(packages.length, "package")} were compared</summary>
${plainTable(["Package", "Compared"], rows)}
</details>`;
}
