import { realpathSync } from "node:fs";
import { dirname, resolve, sep } from "node:path";
import { type Command, Option } from "commander";
import { counted, type Failure, KnownGoodError, printableJson, quoted } from "../../../domain/index.ts";
import type { ExaminationLine, ExaminationSummary, OutputFormat } from "../../../features/examine/index.ts";
import { Progress } from "../../../features/scan/index.ts";
import { writeWhole } from "../../../repository/index.ts";
import { trimGrowingHeap } from "../../library/heap-trimming.ts";
import type { Action, CommandContext } from "../context.ts";
import { archivePassword, examples, type PasswordFlags, repeated, withPasswordFlags } from "../options.ts";
import { showStatus } from "../progress.ts";
import { sized } from "../terminal.ts";

interface Flags extends PasswordFlags {
  fetch?: boolean;
  baseline?: string[];
  all?: boolean;
  report?: string;
  as?: OutputFormat;
  rules?: string[];
}

const formats = ["csv", "timesketch", "accept"] satisfies OutputFormat[];

export function examineCommand(program: Command, action: Action): void {
  const command = program
    .command("examine")
    .description("say what on a system is worth reading, most severe first")
    .argument("<evidence...>", "a root folder, smb:// URL, disk image, archive or list of hashes for each system")
    .option("--fetch", "first add the installed packages that the catalog lacks, from the upstreams")
    .option("--baseline <package>", "a golden image, for what no package owns (repeatable)", repeated)
    .option("--all", "list each low finding, in place of their groups")
    .option("--report <file>", "also write one HTML page")
    .addOption(new Option("--as <format>", "print this in place of text; accept gives rules").choices(formats))
    .option("--rules <file>", "rules and accepted findings of your own (repeatable)", repeated);
  withPasswordFlags(command).action(action(examine));
  examples(
    command,
    "knowngood examine /mnt/disk --fetch --report case.html",
    "knowngood examine /mnt/laptop --baseline acme:desktop:11 --as csv > findings.csv",
  );
}

async function examine(context: CommandContext, evidence: string[], flags: Flags): Promise<void> {
  const { report } = flags;
  if (flags.as && context.terminal.json) throw new KnownGoodError("BAD_REQUEST", "give --as or --json, not both");
  if (report === undefined) return print(context, evidence, flags);
  refuseInside(evidence, report);
  // The file is opened first, so that a wrong path shows before the work and not after it.
  await writeWhole(report, async (write) => {
    const lines: ExaminationLine[] = [];
    await print(context, evidence, flags, lines);
    await write(await (await import("../../../features/examine/output/report.ts")).reportOf(lines));
  });
  context.terminal.tell(`wrote the report to ${report}`);
}

async function print(
  context: CommandContext,
  evidence: string[],
  flags: Flags,
  kept?: ExaminationLine[],
): Promise<void> {
  const { terminal, signal } = context;
  const { fetch, rules, baseline: baselines } = flags;
  // Rules must name every path that a finding covers.
  const all = flags.all || flags.as === "accept";
  const password = await archivePassword(flags);
  const [repository, write] = await Promise.all([
    context.repository(fetch ? "change" : "read"),
    writerFor(context, flags),
  ]);
  using _ = trimGrowingHeap();
  const progress = new Progress();
  let stage = "";
  const onStage = (now: string): void => {
    stage = now;
  };
  using status = new DisposableStack();
  status.use(showStatus(terminal, () => `${counted(progress.files, "file")}  ${sized(progress.bytes)}  ${stage}`));
  const options = { fetch, all, rules, baselines, password, signal, progress, onStage };
  for await (const line of repository.examine(evidence, options)) {
    status.dispose();
    kept?.push(line);
    terminal.raw(write(line));
    if ("error" in line && !terminal.json) terminal.tell(`knowngood: ${withPlace(line)}`);
    if ("summary" in line) conclude(context, line.summary);
  }
}

async function writerFor({ terminal }: CommandContext, flags: Flags): Promise<(line: ExaminationLine) => string> {
  if (terminal.json) return (line) => `${printableJson(line)}\n`;
  if (flags.as) return (await import("../../../features/examine/index.ts")).writerOf(flags.as);
  return (await import("../examination.ts")).screenWriter(terminal, flags.all === true);
}

/** Damage to an image has the same words for every file that it took. */
function withPlace({ path, error: { message } }: { path: string; error: Failure }): string {
  return message.includes(path.slice(1)) ? message : `${quoted(path)}: ${message}`;
}

function conclude(context: CommandContext, { high, medium, errors, notes }: ExaminationSummary): void {
  if (high + medium > 0) context.finding();
  if (errors > 0) context.status = 2;
  for (const note of notes) context.terminal.tell(`note: ${note}`);
}

function refuseInside(evidence: string[], report: string): void {
  const real = (path: string): string | undefined => {
    try {
      return realpathSync(path);
    } catch {
      return undefined;
    }
  };
  const target = real(report) ?? `${real(dirname(resolve(report)))}${sep}`;
  // On a running system there is nowhere else.
  const holder = evidence.find((root) => real(root) !== sep && target.startsWith(`${real(root) ?? "\0"}${sep}`));
  if (holder !== undefined)
    throw new KnownGoodError("BAD_REQUEST", `the report would be written into the evidence ${quoted(holder)}`);
}
