import type { Command } from "commander";
import type { Differences } from "../../catalog/index.ts";
import { type GivenVerdict, printable, verdictOf } from "../../domain/index.ts";
import type { AddedPackage, AddOptions, AddResult } from "../../ingest/index.ts";
import type { Repository } from "../../repository/index.ts";
import { Progress } from "../../scan/index.ts";
import { examples, pair, repeated, verdictOption } from "../options.ts";
import { leftOver, showProgress, workDone } from "../progress.ts";
import type { Action, Session } from "../session.ts";
import { counted, grouped } from "../terminal.ts";

interface Flags
  extends Pick<AddOptions, "package" | "displayName" | "content" | "unpack" | "suite" | "filter" | "registry"> {
  tag?: string[];
  verdict?: GivenVerdict;
  meta?: Record<string, string>;
  component?: string[];
  arch?: string[];
}

export function addCommand(program: Command, action: Action): void {
  const command = program
    .command("add")
    .summary("store and catalogue files, folders and downloads")
    .description(
      "Store and catalogue. Each folder, file or download becomes one package; adding it again updates that package.",
    )
    .argument("<places...>", "paths, http(s):// or smb:// URLs, npm:NAME@VERSION or apt+URL")
    .option("--package <name>", "vendor:product:version[:os[:arch[:locale]]], for all the places together")
    .option("--display-name <text>", "a free name to show for the package")
    .option("--tag <tag>", "a tag for the package and its files (repeatable)", repeated)
    .addOption(verdictOption("good"))
    .option("--meta <name=value>", "metadata for the package (repeatable)", pair)
    .option("--no-content", "catalogue without storing the bytes")
    .option("--no-unpack", "leave archives closed")
    .option("--suite <suite>", "for apt+: the suite, such as bookworm")
    .option("--component <name>", "for apt+: a component (repeatable)", repeated)
    .option("--arch <name>", "for apt+: an architecture (repeatable)", repeated)
    .option("--filter <glob>", "for apt+: only packages with such a name (repeatable)", repeated)
    .option("--registry <url>", "for npm: the registry")
    .action(
      action(async (session, places: string[], { tag, meta, component, arch, ...flags }: Flags) => {
        const options = { ...flags, tags: tag, metadata: meta, components: component, architectures: arch };
        await addAndReport(session, await session.repository("fill"), places, options);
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
  session: Session,
  repository: Repository,
  places: string[],
  options: AddOptions,
): Promise<AddResult> {
  const { terminal, signal } = session;
  const progress = new Progress();
  let result: AddResult;
  {
    using _ = showProgress(terminal, progress, places, session.scanner.own);
    result = await repository.add(places, {
      ...{ ...options, signal, progress },
      onFailure: (failure) => session.failed(failure),
      onPackage(added) {
        terminal.result({ package: added.name, ...added }, () => printable(describe(added)));
        terminal.flush();
      },
    });
  }
  const newFiles = result.packages.reduce((sum, added) => sum + added.newFiles, 0);
  const packages = counted(result.packages.length, "package");
  terminal.tell(
    `added ${packages} from ${workDone(result)}; ${counted(newFiles, "new record")}${leftOver(result.skipped, result.failed)}`,
  );
  return result;
}

function describe({ name, members, tags, replaced, problem, unchanged }: AddedPackage): string {
  const state = unchanged ? "unchanged" : replaced && `updated: ${describeDifferences(replaced)}`;
  return [verdictOf(tags).padEnd(7), name, counted(members, "file"), state, problem && `incomplete: ${problem}`]
    .filter(Boolean)
    .join("  ");
}

export function describeDifferences(differences: Differences): string {
  const changes = Object.entries(differences).filter(([, count]) => count > 0);
  return changes.map(([change, count]) => `${grouped(count)} ${change}`).join(", ") || "the same files";
}
