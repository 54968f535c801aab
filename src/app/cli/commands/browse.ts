import type { Command } from "commander";
import { counted, grouped, KnownGoodError, printable, quoted, verdictOf } from "../../../domain/index.ts";
import type { PackageInfo } from "../../../repository/index.ts";
import type { Action, CommandContext } from "../context.ts";
import { type Columns, printPages, shortTime } from "../lists.ts";
import { examples } from "../options.ts";
import { sized } from "../terminal.ts";

export const packageColumns: Columns<PackageInfo> = {
  NAME: ({ name }) => name,
  VERDICT: ({ tags }) => verdictOf(tags),
  FILES: ({ memberCount, complete }) => `${memberCount}${complete ? "" : " (incomplete)"}`,
  PROCESSED: ({ lastProcessed }) => shortTime(lastProcessed),
  TAGS: ({ tags }) => tags.join(" "),
};

export function browseCommands(program: Command, action: Action): void {
  const packages = examples(
    program.command("packages").description("list, show and compare packages"),
    "knowngood packages list",
  );
  const listing = packages
    .command("list")
    .description("list packages by name")
    .argument("[within]", "a vendor, or vendor:product")
    .action(
      action(async (context, within?: string) => {
        const repository = await context.repository("read");
        context.terminal.tell(
          counted(
            await printPages(context, (page) => repository.packages.list({ ...page, within }), packageColumns),
            "package",
          ),
        );
      }),
    );
  examples(listing, "knowngood packages list debian");
  const showing = packages
    .command("show")
    .description("show a package and its members")
    .argument("<name>")
    .option("--no-files", "leave out the members")
    .action(action(show));
  examples(showing, "knowngood packages show acme:editor:2.1");
  const comparing = packages
    .command("diff")
    .description("list the members that were added, removed, modified or renamed from one package to another")
    .argument("<before>")
    .argument("<after>")
    .action(action(diff));
  examples(comparing, "knowngood packages diff acme:editor:2.0 acme:editor:2.1");

  const vendors = program
    .command("vendors")
    .description("list vendors, or the product families of one")
    .argument("[vendor]")
    .action(
      action(async (context, vendor?: string) => {
        const { list, families } = (await context.repository("read")).vendors;
        await printPages(context, (page) => (vendor ? families(vendor, page) : list(page)), {
          NAME: (group) => group.name,
          "DISPLAY NAME": (group) => group.displayName,
        });
      }),
    );
  examples(vendors, "knowngood vendors debian");
  examples(
    program.command("stats").description("count what the catalog holds").action(action(stats)),
    "knowngood stats --json",
  );
}

async function show(context: CommandContext, name: string, { files }: { files: boolean }): Promise<void> {
  const { terminal } = context;
  const repository = await context.repository("read");
  const details = await repository.packages.show(name);
  if (!details) throw new KnownGoodError("NOT_FOUND", `there is no package ${quoted(name)}`);
  const { displayName, tags, categories, memberCount, problem, inside, file, firstSeen, lastProcessed, metadata } =
    details;
  if (terminal.json) terminal.result(details, String);
  else {
    terminal.fields({
      name: details.name,
      "display name": displayName,
      verdict: details.verdict,
      tags: tags.join(" "),
      categories: categories.join(" "),
      files: memberCount,
      incomplete: problem,
      inside,
      "package file": file && `${file.name} ${file.sha256}`,
      "first seen": firstSeen,
      "last processed": lastProcessed,
      ...Object.fromEntries(Object.entries(metadata).map(([key, value]) => [`meta ${key}`, value])),
    });
    if (files) terminal.raw("\n");
  }
  if (!files) return;
  await printPages(context, (page) => repository.packages.files(name, page), {
    VERDICT: ({ verdict }) => verdict,
    DIGEST: ({ sha256, sha1, md5 }) => sha256 ?? sha1 ?? md5,
    SIZE: ({ size }) => size,
    PATH: ({ path }) => path,
  });
}

async function diff(context: CommandContext, before: string, after: string): Promise<void> {
  const { terminal } = context;
  let count = 0;
  for await (const found of (await context.repository("read")).packages.diff(before, after)) {
    count++;
    terminal.result(found, () =>
      printable(`${found.change.padEnd(8)}  ${found.from ? `${found.from} -> ` : ""}${found.path}`),
    );
  }
  if (count > 0) context.finding();
  terminal.tell(counted(count, "difference"));
}

async function stats(context: CommandContext): Promise<void> {
  const { terminal } = context;
  const counts = await (await context.repository("read")).stats();
  if (terminal.json) return terminal.result(counts, String);
  terminal.fields({
    files: `${grouped(counts.files)} (${Object.entries(counts.verdicts)
      .map(([verdict, count]) => `${grouped(count)} ${verdict}`)
      .join(", ")})`,
    stored: `${counted(counts.storedFiles, "file")}, ${sized(counts.storedBytes)}`,
    packages: grouped(counts.packages),
    vendors: grouped(counts.vendors),
    "hash sets": grouped(counts.hashSets),
    memberships: grouped(counts.memberships),
    "tag sets": grouped(counts.tagSets),
    format: counts.formatVersion,
  });
}
