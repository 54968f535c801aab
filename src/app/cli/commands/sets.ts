import { type Command, Option } from "commander";
import { algorithms, counted, type GivenVerdict, grouped, printable, verdictOf } from "../../../domain/index.ts";
import type { ExportRequest, ImportOptions, ImportResult } from "../../../features/sets/index.ts";
import { type ExportFormat, exportFormats } from "../../../formats/hashlists/export-formats.ts";
import { tellChanges, tellNotes } from "../changes.ts";
import type { Action, CommandContext } from "../context.ts";
import { printPages, shortTime } from "../lists.ts";
import { dryRunOption, examples, repeated, verdictOption } from "../options.ts";
import { showStatus } from "../progress.ts";
import { describeDifferences } from "./add.ts";
import { columnOption, formatOption, problemFailure, tellReading } from "./lookup.ts";

export function setCommands(program: Command, action: Action): void {
  const importing = program
    .command("import")
    .description("load a hash set, in any format; the same name replaces the set")
    .argument("<file>", "a list, a folder that holds one, or - for standard input")
    .option("--name <name>", "the set's name (default: its own, else the file's)")
    .option("--tag <tag>", "a tag for each of its files (repeatable)", repeated)
    .addOption(verdictOption("known, unless the set was bad before"))
    .addOption(dryRunOption())
    .addOption(columnOption())
    .addOption(formatOption())
    .option("--skip-invalid", "import the good rows even if some are bad")
    .option("--allow-empty", "accept a list with no rows")
    .action(action(importSet));
  examples(
    importing,
    "knowngood import RDS_modern_minimal.db --name nsrl-modern",
    "knowngood import iocs.csv --verdict bad",
  );

  const exporting = program
    .command("export")
    .description("write a hash list; bad files are left out unless asked for")
    .addOption(new Option("--as <format>", "the format").choices(exportFormats).makeOptionMandatory())
    .option("--match <expression>", "only files that match this tag expression")
    .option("--category <name>", "only files in this category")
    .option("--include-bad", "also bad files, and those tagged unknown")
    .addOption(new Option("--algorithm <name>", "the digest for xways, bloom and hashdeep").choices(algorithms))
    .option("--false-positive-rate <rate>", "for bloom (default: 0.000001)", Number)
    .requiredOption("-o, --output <file>", "where to write it, or - for standard output")
    .action(action(exportSet));
  examples(exporting, "knowngood export --as md5sum --match 'clean -highrisk' -o allow.md5");

  const sets = examples(program.command("sets").description("list hash sets"), "knowngood sets list");
  const listing = sets
    .command("list")
    .description("list hash sets by name")
    .action(
      action(async (context) => {
        const count = await printPages(context, (await context.repository("read")).sets.list, {
          NAME: ({ name }) => name,
          VERDICT: ({ tags }) => verdictOf(tags),
          ROWS: ({ memberCount }) => memberCount,
          IMPORTED: ({ lastProcessed }) => shortTime(lastProcessed),
          TAGS: ({ tags }) => tags.join(" "),
        });
        context.terminal.tell(counted(count, "hash set"));
      }),
    );
  examples(listing, "knowngood sets list --json");
}

async function importSet(
  context: CommandContext,
  file: string,
  { tag, ...flags }: ImportOptions & { tag?: string[]; verdict?: GivenVerdict },
): Promise<void> {
  const { terminal, signal } = context;
  const repository = await context.repository(flags.dryRun ? "read-trial" : "fill");
  let read = 0;
  let result: ImportResult;
  {
    using _ = showStatus(terminal, () => `${grouped(read)} rows read, ${Math.round(performance.now() / 1000)} s`);
    result = await repository.import(file === "-" ? process.stdin : file, {
      ...flags,
      tags: tag,
      signal,
      onProgress(rows) {
        read = rows;
      },
      onProblem: (problem) =>
        context.failed({ query: problem.text, line: problem.line, error: problemFailure(problem) }),
    });
  }
  const { name, format, rows, newFiles, products, invalid, replaced, notes } = result;
  const { dryRun } = flags;
  tellReading(terminal, result);
  tellNotes(terminal, notes);
  if (dryRun && !terminal.json)
    for (const row of result.preview ?? []) terminal.result(row, () => printable(previewLine(row)));
  const facts = [
    counted(rows, "row"),
    counted(newFiles, "new record"),
    result.markedBad > 0 && `${grouped(result.markedBad)} marked bad by the list`,
    products > 0 && counted(products, "product"),
    invalid > 0 && `${counted(invalid, "bad row")} skipped`,
  ];
  const line = `${dryRun ? "would import" : "imported"} ${name} (${format}): ${facts.filter(Boolean).join(", ")}${replaced ? `; updated: ${describeDifferences(replaced)}` : ""}`;
  terminal.result({ ...result, problems: undefined, dryRun }, () => printable(line));
  tellChanges(terminal, result.verdictChanges, dryRun);
}

function previewLine({ line, size, path, bad, deleted, ...digests }: ImportResult["preview"][number]): string {
  const fields = [
    ...algorithms.map((name) => digests[name] && `${name} ${digests[name]}`),
    size !== undefined && `size ${size}`,
    path !== undefined && `path ${path}`,
    bad && "bad",
    deleted && "deleted",
  ];
  return `line ${line}: ${fields.filter(Boolean).join("  ")}`;
}

async function exportSet(
  context: CommandContext,
  { as, output, ...flags }: Omit<ExportRequest, "format"> & { as: ExportFormat; output: string },
): Promise<void> {
  const { terminal, signal } = context;
  const repository = await context.repository("read-much");
  const toOutput = async (chunk: Uint8Array | string): Promise<void> =>
    terminal.bytes(
      terminal.outputIsTerminal ? Buffer.from(chunk).toString().split(/\r?\n/).map(printable).join("\n") : chunk,
    );
  const result = await repository.export(output === "-" ? toOutput : output, { ...flags, format: as, signal });
  if (terminal.json && output !== "-") terminal.result({ path: output, format: as, ...result }, String);
  const lacking = `${grouped(result.lackingDigest)} without the digest or size that ${as} needs`;
  terminal.tell(
    `exported ${counted(result.written, "file")}; left out ${grouped(result.leftOut)} bad or unknown, and ${lacking}`,
  );
}
