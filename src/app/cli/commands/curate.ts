import { type Command, Option } from "commander";
import { counted, printable } from "../../../domain/index.ts";
import type { Conflict, DryRun, FileOrigin, Removed, TagChanges } from "../../../repository/index.ts";
import { tellChanges, tellNotes } from "../changes.ts";
import type { Action, CommandContext } from "../context.ts";
import { printPages } from "../lists.ts";
import { dryRunOption, examples, pair, repeated } from "../options.ts";

export function curateCommands(program: Command, action: Action): void {
  const tagging = program
    .command("tag")
    .description("change the verdict or the tags of a file or a package")
    .argument("<target>", "a hash, or a package's name")
    .addOption(new Option("--verdict <verdict>", "the verdict to give it").choices(["good", "known", "bad"]))
    .option("--members", "with a package and --verdict bad: condemn each of its members too")
    .option("--add <tag>", "a tag to add (repeatable)", repeated)
    .option("--remove <tag>", "a tag to remove (repeatable)", repeated)
    .option("--meta <name=value>", "metadata to set; an empty value removes it (repeatable)", pair)
    .addOption(dryRunOption().conflicts("meta"))
    .action(action(tag));
  examples(
    tagging,
    "knowngood tag 44d88612fea8a8f36de82e1278abb02f --verdict bad",
    "knowngood tag acme:editor:2.1 --remove clean",
  );

  const removing = program
    .command("remove")
    .description("remove a package or hash set, and what it vouched for")
    .argument("<name>")
    .addOption(new Option("--kind <kind>", "which to remove, if both have the name").choices(["package", "set"]))
    .addOption(dryRunOption())
    .action(action(remove));
  examples(removing, "knowngood remove acme:editor:2.1");

  const listing = program
    .command("conflicts")
    .description("list the files that are both vouched for and condemned")
    .action(action(conflicts));
  examples(listing, "knowngood conflicts --json");
}

async function remove(
  context: CommandContext,
  name: string,
  flags: DryRun & { kind?: Removed["kind"] },
): Promise<void> {
  const { dryRun } = flags;
  const removed = await (await context.repository(dryRun ? "read-existing" : "change")).remove(name, flags);
  const what = `the ${removed.kind} ${removed.name} with ${counted(removed.members, "member")}`;
  const line = `${dryRun ? "would remove" : "removed"} ${what}; ${counted(removed.forgotten, "file")} ${dryRun ? "then" : "now"} unknown`;
  context.terminal.result({ ...removed, dryRun }, () => printable(line));
  tellChanges(context.terminal, removed.verdictChanges, dryRun);
}

async function conflicts(context: CommandContext): Promise<void> {
  const named = (origins: FileOrigin[]): string => {
    const names = [...new Set(origins.map(({ kind, name }) => (kind === "package" ? name : `${kind} ${name}`)))];
    return names.length > 2 ? `${names.slice(0, 2).join(", ")} and ${names.length - 2} more` : names.join(", ");
  };
  const count = await printPages<Conflict>(context, (await context.repository("read")).conflicts, {
    DIGEST: ({ sha256, sha1, md5 }) => sha256 ?? sha1 ?? md5,
    PATH: ({ vouchedBy }) => vouchedBy.map(({ path, fullPath }) => path ?? fullPath).find(Boolean),
    "VOUCHED FOR BY": ({ vouchedBy }) => named(vouchedBy),
    "CONDEMNED BY": ({ condemnedBy }) => named(condemnedBy),
  });
  context.terminal.tell(counted(count, "conflict"));
}

async function tag(
  context: CommandContext,
  target: string,
  { meta, dryRun, ...changes }: TagChanges & DryRun & { meta?: Record<string, string> },
): Promise<void> {
  const { terminal } = context;
  const mayCreate = changes.add || changes.verdict;
  const repository = await context.repository(dryRun ? "read-existing" : mayCreate ? "serve" : "change");
  if (Object.keys(changes).length > 0 || !meta) {
    const { subject, verdictChanges, notes } = await repository.changeTags(target, changes, { dryRun });
    const tagged = subject ?? { verdict: "unknown" as const, tags: [], packages: [] };
    terminal.result(
      { ...tagged, verdictChanges, notes, dryRun },
      () => `${terminal.verdict(tagged.verdict)}  ${printable(`${target}  ${tagged.tags.join(" ")}`).trimEnd()}`,
    );
    tellNotes(terminal, notes);
    tellChanges(terminal, verdictChanges, dryRun);
  }
  if (!meta) return;
  const metadata = await repository.annotate(
    target,
    Object.fromEntries(Object.entries(meta).map(([name, value]) => [name, value || null])),
  );
  if (terminal.json) terminal.result({ metadata }, String);
  else terminal.fields(metadata);
}
