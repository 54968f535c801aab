import { fresh, listOf } from "../support/data.ts";
import { knowngood, secondsOf, timed } from "../support/processes.ts";
import { inTurns, megabytes, report, seconds } from "../support/report.ts";
import { oneLookup } from "./verdicts.ts";

export default async function (): Promise<void> {
  const [small, large] = [await listOf(1_000_000), await listOf(10_000_000)];
  const command = (list: string, data: string): string[] => [
    ...knowngood,
    "import",
    list,
    "--verdict",
    "good",
    "--data",
    data,
  ];
  const { million } = await inTurns(3, { million: () => secondsOf(command(small, fresh("imported"))) });
  const data = fresh("catalog-10000000");
  const { seconds: took, peakBytes } = await timed(command(large, data));
  report({
    work: "`import` of 10M rows",
    measured: `${seconds(took)}, ${megabytes(peakBytes)} resident`,
    baseline: `1M rows ${seconds(million)}`,
    ratio: took / million,
    target: ["13 at most, under 1 GB", took / million <= 13 && peakBytes < 1e9],
  });
  const perFile = Bun.file(`${data}/catalog.db`).size / 10_000_000;
  report({
    work: "Catalog on disk, three digests and one membership",
    measured: `${Math.round(perFile)} bytes a file`,
    target: ["under 400", perFile < 400],
  });
  await oneLookup(data, "10M");
}
