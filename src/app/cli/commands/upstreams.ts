import type { Command } from "commander";
import type { Upstream } from "../../../features/upstreams/index.ts";
import type { Action } from "../context.ts";
import { onePage, printPages, shortTime } from "../lists.ts";
import { dryRunOption, examples } from "../options.ts";
import { addAndReport, type SupplyFlags, supplyOptions, withSupplyFlags } from "./add.ts";

export function upstreamCommands(program: Command, action: Action): void {
  const example =
    "knowngood upstreams add debian apt+https://mirror.example/debian --suite bookworm --keyring debian-archive-keyring.gpg";
  const upstreams = examples(program.command("upstreams").description("name the places that supply packages"), example);

  const adding = upstreams
    .command("add")
    .description("name a trusted place, or change one; nothing is fetched yet")
    .argument("<name>", "what to call it")
    .argument("<place>", "apt+URL or npm+URL");
  withSupplyFlags(adding)
    .option("--allow-unsigned", "trust whatever it serves, in place of --keyring")
    .action(
      action(async (context, name: string, place: string, flags: SupplyFlags & { allowUnsigned?: boolean }) => {
        const repository = await context.repository("serve");
        const added = await repository.upstreams.add(name, place, supplyOptions(flags));
        context.terminal.result(shown(added), () => `named the upstream ${added.name}; nothing was fetched yet`);
      }),
    );
  examples(adding, example, "knowngood upstreams add npm npm+https://registry.example --allow-unsigned");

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
          ADDED: ({ addedAt }) => shortTime(addedAt),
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
    .addOption(dryRunOption())
    .action(
      action(async (context, name: string | undefined, { dryRun }: { dryRun?: boolean }) => {
        const repository = await context.repository(dryRun ? "read" : "change");
        await addAndReport(context, [], dryRun, (watched) =>
          repository.upstreams.refresh(name, { ...watched, dryRun }),
        );
      }),
    );
  examples(refreshing, "knowngood upstreams refresh debian");
}

function shown({ options: { keyring, ...options }, ...upstream }: Upstream) {
  return { ...upstream, ...options, signed: keyring !== undefined };
}
