import { statfsSync } from "node:fs";
import { fresh, listOf, manyFiles, workFolder } from "../support/data.ts";
import { knowngood, secondsOf, timed } from "../support/processes.ts";
import { inTurns, megabytes, report, seconds } from "../support/report.ts";
import { oneLookup } from "./verdicts.ts";

const size = `${manyFiles / 1e6}M`;

function freeBytes(): number {
  const { bfree, bsize } = statfsSync(workFolder);
  return bfree * bsize;
}

export default async function (): Promise<void> {
  const small = await listOf(1_000_000);
  const large = await listOf(manyFiles);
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
  const data = fresh(`catalog-${manyFiles}`);
  const free = [freeBytes()];
  const watching = setInterval(() => free.push(freeBytes()), 500);
  const { seconds: took, peakBytes } = await timed(command(large, data)).finally(() => clearInterval(watching));
  report({
    work: `\`import\` of ${size} rows`,
    measured: `${seconds(took)}, ${megabytes(peakBytes)} resident`,
    baseline: `1M rows ${seconds(million)}`,
    ratio: took / million,
    target: ["13 at most, under 1 GB", took / million <= 13 * (manyFiles / 1e7) && peakBytes < 1e9],
  });
  report({
    work: "The most disk in use meanwhile, with its log and temporary files",
    measured: `${Math.round(((free[0] as number) - Math.min(...free)) / manyFiles)} bytes a file`,
  });
  const perFile = Bun.file(`${data}/catalog.db`).size / manyFiles;
  report({
    work: "Catalog on disk, three digests and one membership",
    measured: `${Math.round(perFile)} bytes a file`,
    target: ["under 400", perFile < 400],
  });
  await oneLookup(data, size);
}
