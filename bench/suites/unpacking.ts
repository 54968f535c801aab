import { mkdirSync } from "node:fs";
import { fresh, once } from "../support/data.ts";
import { knowngood, need, secondsOf, timed } from "../support/processes.ts";
import { inTurns, megabytes, report, seconds } from "../support/report.ts";
import { smallFiles } from "./layout.ts";

const control =
  "Package: bench\nVersion: 1\nArchitecture: all\nMaintainer: Bench <bench@example.org>\nDescription: a large package\n";

/** Programs and headers: a few large files and many small ones. */
function contents(): Promise<string> {
  return once("package", async (tree) => {
    await Bun.$`mkdir -p ${tree}/usr ${tree}/DEBIAN && cp -a /usr/bin /usr/include ${tree}/usr && find ${tree} ! -type f ! -type d -delete`;
    await Bun.write(`${tree}/DEBIAN/control`, control);
  });
}

export const largeTarball = (): Promise<string> =>
  once("large.tar.gz", async (path) => Bun.$`tar czf ${path} -C ${await contents()} usr`);
export const tarballOf = (members: number): Promise<string> =>
  once(`members-${members}.tar.gz`, async (path) => Bun.$`tar czf ${path} -C ${await smallFiles(members)} .`);

export default async function (): Promise<void> {
  need("hashdeep", "dpkg-deb", "time");
  const deb = await once("large.deb", async (path) =>
    Bun.$`dpkg-deb -Zxz -z3 --build ${await contents()} ${path}`.quiet(),
  );
  const archives = [
    [".deb (xz)", deb, "dpkg-deb -x $0 $1"],
    [".tar.gz", await largeTarball(), "tar xzf $0 -C $1"],
  ] as const;
  for (const [kind, archive, extract] of archives) {
    const { ours, system } = await inTurns(3, {
      ours: () => secondsOf([...knowngood, "add", archive, "--data", fresh("unpacked")]),
      system() {
        const folder = fresh("extracted");
        mkdirSync(folder);
        return secondsOf(["sh", "-c", `${extract} && hashdeep -r -c md5,sha1,sha256 $1`, archive, folder]);
      },
    });
    report({
      work: `\`add\` of a ${megabytes(Bun.file(archive).size)} ${kind}`,
      measured: seconds(ours),
      baseline: `extract and hashdeep ${seconds(system)}`,
      ratio: ours / system,
      target: ["1.50 at most", ours / system <= 1.5],
    });
  }

  let peakBytes = 0;
  const add = (archive: string) => async (): Promise<number> => {
    const run = await timed([...knowngood, "add", archive, "--data", fresh("unpacked")]);
    peakBytes = Math.max(peakBytes, run.peakBytes);
    return run.seconds;
  };
  const { few, many } = await inTurns(3, { few: add(await tarballOf(10_000)), many: add(await tarballOf(100_000)) });
  report({
    work: "A package of 100,000 members",
    measured: `${seconds(many)}, ${megabytes(peakBytes)} resident`,
    baseline: `10,000 members ${seconds(few)}`,
    ratio: many / few,
    target: ["12 at most, under 500 MB", many / few <= 12 && peakBytes < 500e6],
  });
}
