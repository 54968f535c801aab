import { counted, grouped, printable } from "../../domain/index.ts";
import type { ExaminationLine, ExaminationSummary, Finding } from "../../features/examine/index.ts";
import type { Terminal } from "./terminal.ts";

/** For each severity. Beyond that it is no screen, and the report serves better. */
const shownFindings = 60;
const shownNotRead = 5;
const shownGroups = 8;
const indent = " ".repeat(22);

/** An examination as one screen: the findings, the rest in groups, and how much was verified. */
export function screenWriter(terminal: Terminal, all: boolean): (line: ExaminationLine) => string {
  const counts = { high: 0, medium: 0, low: 0 };
  const groups: string[] = [];
  let ungrouped = 0;
  return (line) => {
    if ("error" in line) return "";
    if ("group" in line) {
      if (groups.length < shownGroups) groups.push(`${grouped(line.count).padStart(8)}  ${printable(line.group)}`);
      else ungrouped += line.count;
      return "";
    }
    if ("finding" in line) return ++counts[line.severity] > shownFindings && !all ? "" : findingText(line, terminal);
    const hidden = (["high", "medium"] as const).filter((severity) => !all && counts[severity] > shownFindings);
    const more = hidden.map((severity) => `${grouped(counts[severity] - shownFindings)} more ${severity}`);
    const others = ungrouped > 0 ? [`${grouped(ungrouped).padStart(8)}  in smaller groups`] : [];
    const sections = [
      more.length > 0 ? [`and ${more.join(" and ")}; --all or --report shows them`] : [],
      groups.length > 0 ? ["Low, and not verified (--all lists them):", ...groups, ...others] : [],
      all ? line.summary.packages.map(({ name, compared }) => printable(`compared ${compared}: ${name}`)) : [],
      notReadText(line.summary, all),
      [summaryText(line.summary)],
    ];
    const text = sections.flatMap((lines) => (lines.length > 0 ? `${lines.join("\n")}\n` : [])).join("\n");
    return counts.high + counts.medium + counts.low > 0 ? `\n${text}` : text;
  };
}

function findingText(one: Finding, terminal: Terminal): string {
  const { severity, finding, path, reason, systems, evidence = [] } = one;
  const where = systems === undefined ? "" : `  on ${systems > 3 ? `${systems} systems` : evidence.join(", ")}`;
  const subject = `${path}${one.package ? `  ${one.package}` : ""}${where}`;
  return `${terminal.verdict(severity)} ${finding.padEnd(13)} ${printable(subject)}\n${indent}${printable(`${reason} [${one.rule}]`)}\n`;
}

function notReadText({ notRead }: ExaminationSummary, all: boolean): string[] {
  const shown = notRead.slice(0, all ? undefined : shownNotRead);
  const lines = shown.map(({ path, reason, evidence }) =>
    printable(`  ${evidence ? `${evidence}: ` : ""}${path}: ${reason}`),
  );
  if (notRead.length > shown.length) lines.push(`  and ${grouped(notRead.length - shown.length)} more`);
  return lines.length > 0 ? ["Not read:", ...lines] : [];
}

function summaryText(summary: ExaminationSummary): string {
  const { files, verified, high, medium, low, errors, packages, fetched, evidence, time, version } = summary;
  const compared = packages.filter((one) => one.compared !== "nothing").length;
  const share = files > 0 ? ` (${(Math.floor((verified / files) * 1000) / 10).toFixed(1)}%)` : "";
  return [
    `Verified ${grouped(verified)} of ${counted(files, "file")}${share} against ${grouped(compared)} of ${counted(packages.length, "package")}${fetched > 0 ? `, ${grouped(fetched)} newly fetched` : ""}.`,
    `${grouped(high)} high, ${grouped(medium)} medium, ${grouped(low)} low${errors > 0 ? `, ${counted(errors, "error")}` : ""}.`,
  ]
    .join(" ")
    .concat(`\n${printable(evidence.join(", "))} at ${time.slice(0, 19)}Z, by knowngood ${version}`);
}
