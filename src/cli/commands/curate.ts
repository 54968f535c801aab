import { type Command, Option } from "commander";
import { printable, verdictOf } from "../../domain/index.ts";
import type { Removed } from "../../repository/index.ts";
import { examples, pair, repeated } from "../options.ts";
import type { Action, Session } from "../session.ts";
import { counted } from "../terminal.ts";

export function curateCommands(program: Command, action: Action): void {
  const tagging = program
    .command("tag")
    .description("change the tags of a file or a package")
    .argument("<target>", "a hash, or a package's name")
    .option("--add <tag>", "a tag to add (repeatable)", repeated)
    .option("--remove <tag>", "a tag to remove (repeatable)", repeated)
    .option("--meta <name=value>", "metadata to set; an empty value removes it (repeatable)", pair)
    .action(action(tag));
  examples(
    tagging,
    "knowngood tag 44d88612fea8a8f36de82e1278abb02f --add infected",
    "knowngood tag acme:editor:2.1 --remove clean",
  );

  const removing = program
    .command("remove")
    .description("remove a package or hash set, and what it vouched for")
    .argument("<name>")
    .addOption(new Option("--kind <kind>", "which to remove, if both have the name").choices(["package", "set"]))
    .action(
      action(async (session, name: string, flags: { kind?: Removed["kind"] }) => {
        const removed = await (await session.repository("serve")).remove(name, flags);
        const { kind, members, forgotten } = removed;
        session.terminal.result(removed, () =>
          printable(
            `removed the ${kind} ${removed.name} with ${counted(members, "member")}; ${counted(forgotten, "file")} now unknown`,
          ),
        );
      }),
    );
  examples(removing, "knowngood remove acme:editor:2.1");
}

async function tag(
  session: Session,
  target: string,
  { add, remove, meta }: { add?: string[]; remove?: string[]; meta?: Record<string, string> },
): Promise<void> {
  const { terminal } = session;
  const repository = await session.repository("serve");
  if (add || remove || !meta) {
    const tagged = (await repository.tag(target, { add, remove })) ?? {
      verdict: "unknown" as const,
      tags: [],
      packages: [],
    };
    const verdict = "verdict" in tagged ? tagged.verdict : verdictOf(tagged.tags);
    terminal.result(
      tagged,
      () => `${terminal.verdict(verdict)}  ${printable(`${target}  ${tagged.tags.join(" ")}`).trimEnd()}`,
    );
  }
  if (!meta) return;
  const metadata = await repository.annotate(
    target,
    Object.fromEntries(Object.entries(meta).map(([name, value]) => [name, value || null])),
  );
  if (terminal.json) terminal.result({ metadata }, String);
  else terminal.fields(metadata);
}
