import type { Command } from "commander";
import { counted, printable } from "../../../domain/index.ts";
import type { Upstream } from "../../../features/upstreams/index.ts";
import type { Action } from "../context.ts";
import { onePage, printPages, shortTime } from "../lists.ts";
import { dryRunOption, examples } from "../options.ts";
import { addAndReport, type SupplyFlags, supplyOptions, withSupplyFlags } from "./add.ts";
import { columnOption, formatOption } from "./lookup.ts";

export function upstreamCommands(program: Command, action: Action): void {
  const example =
    "knowngood upstreams add debian apt+https://mirror.example/debian --suite bookworm --keyring debian-archive-keyring.gpg";
  const upstreams = examples(program.command("upstreams").description("name the places that supply packages"), example);

  const adding = upstreams
    .command("add")
    .description("name a trusted place, or change one; nothing is fetched yet")
    .argument("<name>", "what to call it")
    .argument("<place>", "apt+, yum+, npm+, pypi+ or oci+URL, or the URL of a file");
  withSupplyFlags(adding)
    .option("--allow-unsigned", "trust whatever it serves, in place of --keyring")
    .option("--every <duration>", "have a server refresh it so often, such as 6h")
    .option("--snapshot <url>", "for apt+: a snapshot service that has superseded versions")
    .option("--launchpad <url>", "for apt+: the Launchpad archive that has them")
    .option("--list", "the URL is a hash list")
    .option("--name <name>", "for a list: the set's name (default: the upstream's)")
    .addOption(columnOption())
    .addOption(formatOption())
    .option("--skip-invalid", "for a list: import the good rows even if some are bad")
    .action(
      action(async (context, name: string, place: string, flags: SupplyFlags) => {
        const repository = await context.repository("serve");
        const added = await repository.upstreams.add(name, place, supplyOptions(flags));
        context.terminal.result(shown(added), () => `named the upstream ${added.name}; nothing was fetched yet`);
      }),
    );
  examples(
    adding,
    example,
    "knowngood upstreams add npm npm+https://registry.example --allow-unsigned",
    "knowngood upstreams add feed https://feeds.example/recent.csv --list --verdict bad --every 1h",
  );

  const listing = upstreams
    .command("list")
    .description("list upstreams, in the order that they are asked")
    .action(
      action(async (context) => {
        const repository = await context.repository("read");
        await printPages(context, () => onePage(repository.upstreams.list().then((all) => all.map(shown))), {
          NAME: ({ name }) => name,
          PLACE: ({ place }) => place,
          SUITE: ({ suite }) => suite,
          SIGNED: ({ signed }) => (signed ? "yes" : "no"),
          FILTER: ({ filter }) => filter?.join(" "),
          EVERY: ({ every }) => every,
          REFRESHED: ({ refreshedAt }) => refreshedAt && shortTime(refreshedAt),
          FAILURE: ({ failure }) => failure?.message,
        });
      }),
    );
  examples(listing, "knowngood upstreams list");

  const removing = upstreams
    .command("remove")
    .description("forget an upstream; the packages that came from it stay")
    .argument("<name>", "its name")
    .action(
      action(async (context, name: string) => {
        const removed = await (await context.repository("change")).upstreams.remove(name);
        context.terminal.result(shown(removed), () => `removed the upstream ${removed.name}; its packages stay`);
      }),
    );
  examples(removing, "knowngood upstreams remove debian");

  const refreshing = upstreams
    .command("refresh")
    .description("add all that an upstream's filters match")
    .argument("[name]", "its name (default: each)")
    .option("--force", "read it though it has not changed, and take a list however small it has become")
    .addOption(dryRunOption())
    .action(
      action(async (context, name: string | undefined, flags: { dryRun?: boolean; force?: boolean }) => {
        const repository = await context.repository(flags.dryRun ? "read" : "change");
        await addAndReport(context, [], flags.dryRun, async (watched) => {
          const result = await repository.upstreams.refresh(name, { ...watched, ...flags });
          for (const set of result.sets)
            context.terminal.result({ set: set.name, ...set, dryRun: flags.dryRun }, () =>
              printable(`set ${set.name}  ${counted(set.members, "row")}`),
            );
          return result;
        });
      }),
    );
  examples(refreshing, "knowngood upstreams refresh debian");
}

function shown({ options: { keyring, ...options }, state: { refreshedAt, failure }, ...upstream }: Upstream) {
  const { name: set, ...others } = options;
  return { ...upstream, ...others, set, signed: keyring !== undefined, refreshedAt, failure };
}
