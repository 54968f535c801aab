import { type Command, Option } from "commander";
import { counted, grouped, KnownGoodError, type Page } from "../../../domain/index.ts";
import type { FileQuery, FoundFile, SearchPage } from "../../../features/search/index.ts";
import type { Action, CommandContext } from "../context.ts";
import { type Columns, onePage, printPages } from "../lists.ts";
import { examples, positive } from "../options.ts";
import { packageColumns } from "./browse.ts";

interface Flags extends Pick<FileQuery, "category" | "name" | "since" | "until" | "limit"> {
  packages?: boolean;
  text?: string;
  within?: string;
  set?: string;
  by?: keyof typeof timeFields;
  facets?: boolean;
}

const timeFields = {
  "first-seen": "firstSeen",
  "last-processed": "lastProcessed",
  "last-requested": "lastRequested",
} as const;

const fileColumns: Columns<FoundFile> = {
  VERDICT: ({ verdict }) => verdict,
  DIGEST: ({ sha256, sha1, md5 }) => sha256 ?? sha1 ?? md5,
  ORIGIN: ({ packages, sets }) => packages[0] ?? sets?.[0],
  TAGS: ({ tags }) => tags.join(" "),
};

export function searchCommands(program: Command, action: Action): void {
  const searching = program
    .command("search")
    .summary("find files or packages by tag expression")
    .description(
      'Find files or packages, newest first. A space means and, a leading "-" means not, and groups in parentheses are alternatives.',
    )
    .argument("[expression...]", "such as 'osfile -infected'")
    .option("--packages", "search packages instead of files")
    .option("--text <words>", "packages by name, forgiving typos")
    .option("--within <name>", "packages of this vendor, or vendor:product")
    .option("--set <name>", "packages that are products of this hash set")
    .option("--name <name>", "files by name, or by its start if it ends in *")
    .option("--category <name>", "only what is in this category")
    .option("--since <time>", "a date such as 2026-03-01, or an age such as 7d")
    .option("--until <time>", "the same, and not included")
    .addOption(
      new Option("--by <field>", "the time that --since and --until apply to (default: first-seen)").choices(
        Object.keys(timeFields),
      ),
    )
    .option("--limit <n>", "print at most this many", positive)
    .option("--facets", "print how many matches have each tag, instead of the matches")
    // A negation such as -infected looks like an option.
    .allowUnknownOption()
    .action(action(search));
  examples(
    searching,
    "knowngood search 'osfile library -infected' --since 7d",
    "knowngood search --text 'mozila firefx'",
  );

  const listing = program
    .command("categories")
    .description("list the categories, or those of some files and packages")
    .argument("[targets...]", "hashes and package names")
    .option("--view <name>", "only the categories of this view")
    .option("--locale <locale>", "the language of the display names")
    .action(action(categories));
  examples(listing, "knowngood categories --locale de", "knowngood search --category libraries");
}

async function search(
  context: CommandContext,
  words: string[],
  { packages, text, by, facets, limit, ...filters }: Flags,
): Promise<void> {
  const stray = words.find((word) => /^--\S+$/.test(word));
  if (stray) throw new KnownGoodError("BAD_REQUEST", `search has no option ${stray}`);
  const ofPackages = packages || (text ?? filters.within ?? filters.set) !== undefined;
  if (ofPackages && filters.name) throw new KnownGoodError("BAD_REQUEST", "--name finds files; --text finds packages");
  const repository = await context.repository("read");
  // After a negation, commander passes on the "--" that ends the options.
  const match = words.filter((word) => word !== "--").join(" ");
  const query = { ...filters, match, by: by && timeFields[by], q: text };
  let first: SearchPage<unknown> | undefined;
  const pagesOf =
    <Item>(find: (page: typeof query & FileQuery) => Promise<SearchPage<Item>>) =>
    async (page: FileQuery): Promise<Page<Item>> => {
      const found = await find({ ...query, ...page, count: !first } as typeof query);
      first ??= found;
      return found;
    };
  const findFiles = pagesOf(repository.files.search);
  const findPackages = pagesOf(repository.packages.search);
  let shown: number | undefined;
  if (facets) {
    await (ofPackages ? findPackages : findFiles)({ limit: 1 });
    const items = Object.entries(first?.facets ?? {}).map(([tag, count]) => ({ tag, count }));
    // An object lists keys such as "2024" first, whatever their counts.
    items.sort((left, right) => right.count - left.count).splice(limit ?? items.length);
    await printPages(context, async () => ({ items, next: null }), {
      TAG: ({ tag }) => tag,
      COUNT: ({ count }) => count,
    });
  } else if (ofPackages) shown = await printPages(context, findPackages, packageColumns, limit);
  else shown = await printPages(context, findFiles, fileColumns, limit);
  const total = first?.total ?? 0;
  context.terminal.tell(
    `${shown !== undefined && shown < total ? `${grouped(shown)} of ` : ""}${counted(total, ofPackages ? "package" : "file")}`,
  );
}

async function categories(
  context: CommandContext,
  targets: string[],
  options: { view?: string; locale?: string },
): Promise<void> {
  const repository = await context.repository("read");
  if (targets.length === 0) {
    await printPages(
      context,
      () => onePage(repository.categories.list({ ...options, locale: options.locale ?? process.env.LANG })),
      {
        NAME: ({ name }) => name,
        "DISPLAY NAME": ({ displayName }) => displayName,
        VIEWS: ({ views }) => views.join(" "),
        EXPRESSION: ({ match }) => match,
      },
    );
    return;
  }
  const { looksLikeDigest } = await import("../../../repository/index.ts");
  const found = await repository.categories.of({
    hashes: targets.filter(looksLikeDigest),
    packages: targets.filter((target) => !looksLikeDigest(target)),
  });
  const items = targets.map((query) => ({
    query,
    categories: found[looksLikeDigest(query) ? "files" : "packages"].shift() ?? null,
  }));
  if (items.some((item) => !item.categories)) context.finding();
  await printPages(context, async () => ({ items, next: null }), {
    TARGET: ({ query }) => query,
    CATEGORIES: (item) => item.categories?.join(" ") ?? "(no record)",
  });
}
