import type { Command } from "commander";
import { counted, type GivenVerdict, grouped, printable, quoted, shellWord, verdictOf } from "../../../domain/index.ts";
import type { AddedPackage, AddOptions, AddResult } from "../../../features/ingest/index.ts";
import { Progress } from "../../../features/scan/index.ts";
import type { Differences } from "../../../storage/catalog/index.ts";
import { tellChanges, tellNotes } from "../changes.ts";
import type { Action, CommandContext } from "../context.ts";
import {
  archivePassword,
  dryRunOption,
  examples,
  pair,
  repeated,
  verdictOption,
  withPasswordFlags,
} from "../options.ts";
import { leftOver, showProgress, workDone } from "../progress.ts";

/** What `add` and `upstreams add` share. */
export interface SupplyFlags
  extends Pick<AddOptions, "content" | "suite" | "filter" | "package" | "displayName" | "unpack"> {
  tag?: string[];
  verdict?: GivenVerdict;
  meta?: Record<string, string>;
  component?: string[];
  arch?: string[];
  keyring?: string;
}

type Flags = SupplyFlags &
  Pick<AddOptions, "registry" | "dryRun" | "password"> & {
    passwordStdin?: boolean;
  };
type Watched = Pick<AddOptions, "signal" | "progress" | "onFailure" | "onPackage">;

export function withSupplyFlags(command: Command): Command {
  return command
    .option("--package <name>", "vendor:product:version[:os[:arch[:locale]]], for all the places together")
    .option("--display-name <text>", "a free name to show for the package")
    .option("--no-unpack", "leave archives closed")
    .option("--tag <tag>", "a tag for the package and its files (repeatable)", repeated)
    .addOption(verdictOption("good, unless it was judged otherwise before"))
    .option("--meta <name=value>", "metadata for the package (repeatable)", pair)
    .option("--no-content", "catalogue without storing the bytes")
    .option("--suite <suite>", "for apt+: the suite, such as bookworm")
    .option("--component <name>", "for apt+: a component (repeatable)", repeated)
    .option("--arch <name>", "for a repository: an architecture (repeatable)", repeated)
    .option("--filter <glob>", "for a repository: only packages with such a name (repeatable)", repeated)
    .option("--keyring <file>", "refuse what these public keys have not signed");
}

export function supplyOptions<Given extends SupplyFlags>({ tag, meta, component, arch, ...flags }: Given) {
  return { ...flags, tags: tag, metadata: meta, components: component, architectures: arch };
}

export function addCommand(program: Command, action: Action): void {
  const command = program
    .command("add")
    .summary("store and catalogue files, folders and downloads")
    .description(
      "Store and catalogue. Each folder, file or download becomes one package; adding it again updates that package.",
    )
    .argument("<places...>", "paths, http(s):// or smb:// URLs, npm:NAME@VERSION, or apt+, yum+, pypi+ or oci+URL")
    .option("--content", "store the bytes of a disk image's files too");
  withSupplyFlags(command).addOption(dryRunOption());
  withPasswordFlags(command)
    .option("--registry <url>", "for npm: the registry")
    .action(
      action(async (context, places: string[], { passwordStdin, ...flags }: Flags) => {
        flags.password = await archivePassword({ ...flags, passwordStdin });
        const repository = await context.repository(flags.dryRun ? "read-trial" : "fill");
        await addAndReport(context, places, flags.dryRun, (watched) =>
          repository.add(places, { ...supplyOptions(flags), ...watched }),
        );
      }),
    );
  examples(
    command,
    "knowngood add ./release --package acme:editor:2.1",
    "knowngood add hello_2.10-3_amd64.deb",
    "knowngood add ./samples --verdict bad --tag ransomware",
  );
}

export async function addAndReport(
  context: CommandContext,
  places: string[],
  dryRun: boolean | undefined,
  add: (watched: Watched) => Promise<AddResult>,
): Promise<AddResult> {
  const { terminal, signal } = context;
  const progress = new Progress();
  let result: AddResult;
  {
    using _ = showProgress(terminal, progress, places, context.scanner.own);
    result = await add({
      signal,
      progress,
      onFailure: (failure) => context.failed(failure),
      onPackage(added) {
        terminal.result({ package: added.name, ...added, dryRun }, () => printable(describe(added)));
        tellNotes(terminal, added.notes, added.name);
        reportNotOpened(context, added);
        reportFindings(context, added);
        terminal.flush();
      },
    });
  }
  tellNotes(terminal, result.notes);
  const newFiles = result.packages.reduce((sum, added) => sum + added.newFiles, 0);
  const closed = result.packages.reduce((sum, added) => sum + (added.notOpened?.count ?? 0), 0);
  const notOpened = closed > 0 ? `; ${counted(closed, "archive")} not opened` : "";
  const packages = counted(result.packages.length, "package");
  terminal.tell(
    `${dryRun ? "would add" : "added"} ${packages} from ${workDone(result)}; ${counted(newFiles, "new record")}${notOpened}${leftOver(result.skipped, result.failed)}`,
  );
  tellChanges(terminal, result.verdictChanges, dryRun);
  return result;
}

function reportNotOpened({ terminal }: CommandContext, { name, notOpened }: AddedPackage): void {
  if (!notOpened) return;
  const notes = notOpened.examples
    .slice(0, 5)
    .map(({ path, error }) => `${quoted(path)} was not opened: ${error.message}`);
  const more = notOpened.count - notes.length;
  if (more > 0)
    notes.push(`${counted(more, "more archive")} stayed closed; see: knowngood packages show ${shellWord(name)}`);
  tellNotes(terminal, notes, name);
}

/** What the caller did not say, and will want to know. */
function reportFindings(context: CommandContext, { name, tags, verdict, badFiles, file }: AddedPackage): void {
  const tell = (finding: string): void => {
    context.finding();
    context.terminal.tell(`finding: ${name}: ${finding}`);
  };
  if (badFiles) {
    const { count, examples: named } = badFiles;
    for (const { path, sha256 } of named) tell(`it holds the bad file ${quoted(path)} (${sha256})`);
    if (count > named.length) tell(`it holds ${grouped(count - named.length)} more bad files`);
  }
  if (verdict === verdictOf(tags)) return;
  if (verdict === "bad") tell("its own file is bad, so it vouches for nothing");
  else if (!badFiles) tell(`its own file is ${verdict}${file ? `; look up ${file.sha256}` : ""}`);
}

function describe({ name, members, verdict, replaced, problem, unchanged, notOpened }: AddedPackage): string {
  const state = unchanged ? "unchanged" : replaced && `updated: ${describeDifferences(replaced)}`;
  const closed = notOpened && `${counted(notOpened.count, "archive")} not opened`;
  return [verdict.padEnd(7), name, counted(members, "file"), state, closed, problem && `incomplete: ${problem}`]
    .filter(Boolean)
    .join("  ");
}

export function describeDifferences(differences: Differences): string {
  const changes = Object.entries(differences).filter(([, count]) => count > 0);
  return changes.map(([change, count]) => `${grouped(count)} ${change}`).join(", ") || "the same files";
}
