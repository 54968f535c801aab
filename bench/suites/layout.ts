import { mkdirSync, writeFileSync } from "node:fs";
import { fresh, once } from "../support/data.ts";
import { knowngood, outputOf, secondsOf } from "../support/processes.ts";
import { inTurns, megabytes, report, seconds } from "../support/report.ts";

/** Distinct files of up to 4 kB, a hundred to a folder. */
export function smallFiles(count: number): Promise<string> {
  return once(`small-${count}`, async (tree) => {
    for (let file = 0; file < count; file++) {
      if (file % 100 === 0) mkdirSync(`${tree}/${file / 100}`, { recursive: true });
      writeFileSync(`${tree}/${Math.floor(file / 100)}/${file}.txt`, `file ${file}\n`.repeat(1 + (file % 400)));
    }
  });
}

export default async function (): Promise<void> {
  const tree = await smallFiles(30_000);
  const schemes = ["00/", "000/", "00/00/", "00/00/00/", "0000"];
  const disk = new Map<string, number>();
  const add = (scheme: string) => async (): Promise<number> => {
    const data = fresh("layout");
    const took = await secondsOf([...knowngood, "add", tree, "--data", data], {
      env: { KNOWNGOOD_STORE_SCHEME: scheme },
    });
    disk.set(scheme, Number.parseInt(await outputOf(["du", "-sB1", `${data}/store`]), 10));
    return took;
  };
  const took = await inTurns(3, Object.fromEntries(schemes.map((scheme) => [scheme, add(scheme)])));
  for (const [scheme, time] of Object.entries(took)) {
    const first = took["00/"] as number;
    report({
      work: `\`add\` of 30,000 small files under \`${scheme}\``,
      measured: `${seconds(time)}, ${megabytes(disk.get(scheme) ?? 0)}`,
      baseline: seconds(first),
      ratio: time / first,
    });
  }
}
