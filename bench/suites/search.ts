import { heapStats } from "bun:jsc";
import { Database } from "bun:sqlite";
import { parseExpression } from "../../src/domain/index.ts";
import { OramaIndex } from "../../src/features/search/orama-index.ts";
import { maxIndexedTagSets } from "../../src/features/search/orama-provider.ts";
import { digestOf } from "../support/data.ts";
import { serving } from "../support/processes.ts";
import { inTurns, megabytes, millis, report } from "../support/report.ts";
import { taggedCatalog, usualTags } from "../support/tagged.ts";

const expressions = {
  "a common tag": "t0",
  "a rare tag": "t199",
  "a negation": "-t0",
  groups: "(t1 -t2) (t150 t0)",
  "only old files": "old",
};

async function elapsed(work: () => unknown): Promise<number> {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

/** The first page of 100 with its count, over HTTP. The count must equal the baseline's. */
export async function compareSearches(
  data: string,
  size: string,
  asked: Record<string, string>,
  targetMs?: number,
): Promise<void> {
  await using server = await serving(data);
  using baseline = new Database(`${data}/like.db`, { readonly: true });
  for (const [kind, match] of Object.entries(asked)) {
    const like = parseExpression(match)
      .map(({ all, none }) =>
        [...all.map((tag) => `tags like '% ${tag} %'`), ...none.map((tag) => `tags not like '% ${tag} %'`)].join(
          " and ",
        ),
      )
      .join(" or ");
    let expected: unknown;
    const { scan } = await inTurns(3, {
      scan: () =>
        elapsed(() => {
          baseline.query(`select * from files where ${like} order by id desc limit 100`).all();
          expected = baseline.query(`select count(*) from files where ${like}`).values()[0]?.[0];
        }),
    });
    const { ours } = await inTurns(targetMs ? 101 : 3, {
      ours: () =>
        elapsed(async () => {
          const { total } = (await (
            await fetch(`${server.url}/v1/files?limit=100&match=${encodeURIComponent(match)}`)
          ).json()) as { total: number };
          if (total !== expected) throw new Error(`${match} counts ${total}, not ${expected}`);
        }),
    });
    const target: [string, boolean] | undefined = targetMs
      ? [`under ${targetMs} ms, 20x as fast`, ours < targetMs && scan / ours >= 20]
      : undefined;
    report({
      work: `${size}, ${kind}: \`${match}\``,
      measured: millis(ours),
      baseline: `\`LIKE\` ${millis(scan)}`,
      ratio: scan / ours,
      target,
    });
  }
}

export const usualSearches = async (files: number, targetMs: number): Promise<void> =>
  compareSearches(
    await taggedCatalog(`tagged-${files}`, files, usualTags),
    `${files / 1e6}M files`,
    expressions,
    targetMs,
  );

const wordOf = (number: number): string =>
  digestOf("md5", number)
    .slice(0, 8)
    .replace(/\d/g, (digit) => "ghijklmnop"[Number(digit)] as string);

function indexBytes(tagSets: number, tagsOf: (id: number) => string[], packages = 0): number {
  const heap = (): number => {
    Bun.gc(true);
    return heapStats().heapSize;
  };
  const before = heap();
  const index = new OramaIndex();
  for (let id = 0; id < tagSets; id++) index.putTagSet({ id, tags: tagsOf(id), files: 1 });
  for (let id = 0; id < packages; id++) index.packages.put(id, `vendor${id % 1000}:${wordOf(id % 20_000)}:${id}`);
  const bytes = heap() - before;
  return index.size.tagSets === tagSets ? bytes : Number.NaN;
}

export default async function (): Promise<void> {
  await usualSearches(1_000_000, 10);
  const ownTag = (file: number, files: number): string[] => [...usualTags(file, files), `own${file}`];
  const sizes = {
    "5,000 tag sets": indexBytes(5000, (id) => usualTags(id, 5000)),
    "those and 100,000 packages of 20,000 products": indexBytes(5000, (id) => usualTags(id, 5000), 100_000),
    "its limit of tag sets, each with a tag of its own": indexBytes(maxIndexedTagSets, (id) => ownTag(id, 1e6)),
  };
  for (const [what, bytes] of Object.entries(sizes))
    report({ work: `Tag index, ${what}`, measured: megabytes(bytes), target: ["under 100 MB", bytes < 100e6] });
  const worst = { "one file's tag": "own777", "a common tag": "t0" };
  await compareSearches(
    await taggedCatalog("own-tags", 1_000_000, ownTag),
    "1M files with a tag each of their own",
    worst,
  );
}
