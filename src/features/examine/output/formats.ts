import { csvCell, printable, printableJson } from "../../../domain/index.ts";
import type { ExaminationLine, ExaminationSummary, Finding } from "../types.ts";

export type OutputFormat = "csv" | "timesketch" | "accept";

/** Gives the text for each line of an examination in turn. */
export function writerOf(format: OutputFormat): (line: ExaminationLine) => string {
  if (format === "accept") return acceptance;
  if (format === "timesketch") return timesketchWriter(new Date().toISOString());
  let header = `${columns.join(",")}\r\n`;
  return (line) => {
    const rows = rowsOf(line).map((row) => `${columns.map((name) => cellOf(row[name])).join(",")}\r\n`);
    const text = header + rows.join("");
    header = "";
    return text;
  };
}

// biome-ignore format: a list of names
const columns = [
  "path", "finding", "severity", "reason", "rule", "package", "verdict", "sha256", "type", "size", "mode", "uid", "gid",
  "capabilities", "mtime", "linkTarget", "members", "count", "systems", "evidence", "record",
] as const;
type Row = Partial<Record<(typeof columns)[number], string | number | string[]>>;

function cellOf(value: Row[keyof Row] = ""): string {
  return csvCell(printable(Array.isArray(value) ? value.join("; ") : String(value)));
}

/** One table holds it all, and `record` says what a row is. */
function rowsOf(line: ExaminationLine): Row[] {
  if ("summary" in line) return summaryRows(line.summary);
  if ("group" in line) return [{ record: "group", severity: "low", rule: line.group, count: line.count }];
  if ("error" in line)
    return [{ record: "error", path: line.path, reason: line.error.message, evidence: line.evidence }];
  const { files, ...finding } = line;
  const covered = files?.map(({ path, sha256 }) => ({ record: "covered", path, sha256, reason: `see ${line.path}` }));
  return [{ ...finding, record: "finding" }, ...(covered ?? [])];
}

function summaryRows(summary: ExaminationSummary): Row[] {
  const { packages, notRead, notes, evidence, time } = summary;
  return [
    ...packages.map(({ name, compared }) => ({ record: "package", package: name, reason: `compared: ${compared}` })),
    ...notRead.map((one) => ({ ...one, record: "not read" })),
    ...notes.map((reason) => ({ record: "note", reason })),
    { record: "summary", reason: sentenceOf(summary), evidence, mtime: time, count: summary.files },
  ];
}

function sentenceOf({ version, files, verified, high, medium, low, errors }: ExaminationSummary): string {
  return `knowngood ${version} verified ${verified} of ${files} files: ${high} high, ${medium} medium, ${low} low, ${errors} errors`;
}

/** Timesketch needs `message`, `datetime` and `timestamp_desc`. What has no time of its own gets the examination's. */
function timesketchWriter(now: string): (line: ExaminationLine) => string {
  function event(message: string, kind: string, fields: object, modified?: string): string {
    const datetime = modified ?? now;
    const timestamp = Date.parse(datetime) * 1000;
    const timestamp_desc = modified ? "Content Modification Time" : "Examination Time";
    return `${printableJson({ message, datetime, timestamp, timestamp_desc, data_type: `knowngood:${kind}`, ...fields })}\n`;
  }
  return (line) => {
    if ("summary" in line) return event(sentenceOf(line.summary), "summary", line.summary);
    if ("group" in line) return event(`${line.count} low findings: ${line.group}`, "group", line);
    if ("error" in line) return event(line.error.message, "error", line);
    // Timesketch cannot read a year beyond four digits, which evidence may have.
    const modified = /^\d{4}-/.test(line.mtime ?? "") ? line.mtime : undefined;
    return event(`${line.severity} ${line.finding} ${line.path}: ${line.reason}`, "finding", line, modified);
  };
}

/** Rules that accept the findings as they are now. A `bad` file is left for its reader to write in. */
function acceptance(line: ExaminationLine): string {
  if (!("finding" in line) || line.severity === "low" || line.finding === "bad") return "";
  const isOfPackage = line.sha256 === undefined && line.linkTarget === undefined;
  const own = line.files?.some(({ path }) => path === line.path) ? [] : [line];
  const tables = [...own, ...(line.files ?? [])].map((one: Partial<Finding>) => {
    const { path, finding, sha256, mode, capabilities, linkTarget: link_target } = one;
    const fields = {
      path,
      finding,
      sha256,
      mode,
      capabilities,
      link_target,
      package: isOfPackage && one === line ? line.package : undefined,
    };
    const pairs = Object.entries(fields).flatMap(([name, value]) =>
      value === undefined ? [] : `${name} = ${printableJson(value)}\n`,
    );
    return `[[accept]]\n${pairs.join("")}`;
  });
  return `# ${printable(line.reason)}\n${tables.join("\n")}\n`;
}
