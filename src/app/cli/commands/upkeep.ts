import { type Command, InvalidArgumentError, Option } from "commander";
import { algorithms, counted, type Failure, grouped, printable } from "../../../domain/index.ts";
import type { BackupResult, Watched } from "../../../features/upkeep/index.ts";
import type { RelayoutOptions } from "../../library/maintenance.ts";
import type { Action, CommandContext } from "../context.ts";
import { examples, repeated, verdictOption } from "../options.ts";
import { showStatus } from "../progress.ts";
import { sized } from "../terminal.ts";

function percentage(text: string): number {
  const value = /^\d+(\.\d+)?%?$/.test(text) ? Number.parseFloat(text) : Number.NaN;
  if (value >= 0 && value <= 100) return value;
  throw new InvalidArgumentError("Expected a percentage, such as 10%.");
}

/** Runs long work under a status line. */
async function watching<Result>(
  { terminal, signal }: CommandContext,
  work: (watched: Watched) => Promise<Result>,
): Promise<Result> {
  let done = { files: 0, bytes: 0 };
  using _ = showStatus(terminal, () => `${counted(done.files, "file")}  ${sized(done.bytes)}`);
  return await work({
    signal,
    onProgress(progress) {
      done = progress;
    },
  });
}

/** Content that could not be copied is damage: a finding, with the rest done. */
function reportCopy(context: CommandContext, verb: string, { failures, ...counts }: BackupResult): void {
  for (const failure of failures as { path: string; error: Failure }[])
    context.terminal.result(failure, () => printable(failure.error.message));
  if (counts.failed > 0) context.finding();
  const rest = [
    counts.present > 0 && `${grouped(counts.present)} there already`,
    counts.failed > 0 && `${grouped(counts.failed)} failed`,
  ].filter(Boolean);
  context.terminal.result(counts, () =>
    [`${verb} ${counted(counts.files, "file")} (${sized(counts.bytes)})`, ...rest].join("; "),
  );
}

export function upkeepCommands(program: Command, action: Action): void {
  const verifying = program
    .command("verify")
    .description("check the catalog, the index and the stored content against each other; changes nothing")
    .option("--read-data [percent]", "also hash the stored bytes again: all of them, or a random share", percentage)
    .action(action(verify));
  examples(verifying, "knowngood verify --read-data 10%");

  const collecting = program
    .command("gc")
    .description("remove content that nothing refers to and what crashes left behind, and trim the change log")
    .option("--dry-run", "only count")
    .action(
      action(async (context, { dryRun }: { dryRun?: boolean }) => {
        const { repository } = await context.local(dryRun ? "read-existing" : "change");
        const { notes, ...result } = await watching(context, (watched) => repository.gc({ ...watched, dryRun }));
        for (const note of notes) context.terminal.tell(`note: ${note}`);
        const what = `${counted(result.files, "file")} (${sized(result.bytes)}), ${counted(result.leftovers, "leftover")} and ${grouped(result.logEntries)} of the change log's entries`;
        context.terminal.result({ ...result, dryRun }, () => `${dryRun ? "would remove" : "removed"} ${what}`);
      }),
    );
  examples(collecting, "knowngood gc --dry-run");

  const backingUp = program
    .command("backup")
    .description("copy the catalog and any new content to a folder, while servers go on")
    .argument("<dir>")
    .action(
      action(async (context, folder: string) => {
        const { repository } = await context.local("read-existing");
        reportCopy(
          context,
          "backed up the catalog and",
          await watching(context, (watched) => repository.backup(folder, watched)),
        );
      }),
    );
  examples(backingUp, "knowngood backup /mnt/backup/knowngood");

  const restoring = program
    .command("restore")
    .description("fill an empty repository from a backup")
    .argument("<dir>")
    .action(
      action(async (context, folder: string) => {
        const { restoreInto } = await import("../../library/maintenance.ts");
        reportCopy(
          context,
          "restored the catalog and",
          await watching(context, (watched) => restoreInto(context.localConfig(), folder, watched)),
        );
      }),
    );
  examples(restoring, "knowngood restore /mnt/backup/knowngood --data ./restored");

  const moving = program
    .command("relayout")
    .description(
      "move the store to another path scheme, key algorithm or back end, or adopt a GRID store; it can be cut off and run again",
    )
    .option("--scheme <scheme>", "the new path scheme, such as 00/00/")
    .addOption(new Option("--algorithm <name>", "the new key algorithm").choices(algorithms))
    .addOption(new Option("--case <case>", "the new letter case").choices(["lower", "upper"]))
    .option("--to <url>", "copy to this store, and leave the present one as it is")
    .addOption(new Option("--adopt", "catalogue a store that has no layout record, in place").conflicts("to"))
    .option("--package <name>", "with --adopt: the package that its files become (default: grid:store)")
    .option("--tag <tag>", "with --adopt: a tag for them (repeatable)", repeated)
    .addOption(verdictOption("known"))
    .action(
      action(
        async (
          context,
          { algorithm, tag, ...flags }: RelayoutOptions & { algorithm?: RelayoutOptions["key"]; tag?: string[] },
        ) => {
          const { repository } = await context.local(flags.adopt ? "fill" : "serve");
          const { storeKey, storeCase, storeScheme } = context.config;
          // With no flag, the settings say where to go.
          const layout = {
            key: algorithm ?? storeKey,
            case: flags.case ?? storeCase,
            scheme: flags.scheme ?? storeScheme,
          };
          const result = await watching(context, (watched) =>
            repository.relayout({ ...flags, ...layout, tags: tag, ...watched }),
          );
          reportCopy(context, flags.adopt ? "adopted" : flags.to ? "copied" : "moved", result);
          if (flags.to)
            context.terminal.tell(
              "now stop the writers, run this once more, and name the new store in the setting `store`",
            );
        },
      ),
    );
  examples(
    moving,
    "knowngood relayout --scheme 00/00/",
    "knowngood relayout --to s3://bucket/knowngood",
    "knowngood relayout --adopt --store /srv/grid",
  );

  const copying = program
    .command("copy-catalog")
    .description("copy the catalog into an empty one on any back end")
    .argument("<url>")
    .action(
      action(async (context, url: string) => {
        const result = await (await context.local("read-existing")).repository.copyCatalog(url, {
          signal: context.signal,
        });
        context.terminal.result(result, () => `copied ${counted(result.rows, "row")}`);
      }),
    );
  examples(copying, "knowngood copy-catalog http://db.example.org:8080");
}

async function verify(context: CommandContext, { readData }: { readData?: boolean | number }): Promise<void> {
  const { terminal } = context;
  const { repository } = await context.local("read-existing");
  const { files, read, bytes, damaged, notes } = await watching(context, (watched) =>
    repository.verify({
      ...watched,
      readData,
      onDamage(damage) {
        const { problem, message, packages = [], sources = [] } = damage;
        const hints = [
          packages.length > 0 && `in ${packages.join(", ")}`,
          sources.length > 0 && `add again from ${sources.join(" or ")}, with no --verdict, which keeps the verdicts`,
        ];
        terminal.result(damage, () => printable([`${problem}: ${message}`, ...hints].filter(Boolean).join("; ")));
      },
    }),
  );
  for (const note of notes) terminal.tell(`note: ${note}`);
  if (damaged > 0) context.finding();
  terminal.tell(
    `checked the catalog and ${counted(files, "stored file")}, and read ${grouped(read)} (${sized(bytes)}): ${damaged > 0 ? counted(damaged, "problem") : "no damage"}`,
  );
}
