import { fresh, once } from "../support/data.ts";
import { knowngood, need, secondsOf, timed } from "../support/processes.ts";
import { inTurns, megabytes, report, seconds } from "../support/report.ts";

const manyFiles = Number(process.env.BENCH_DISK_FILES ?? 1_000_000);

/** Programs and headers, without archives, which only `--deep` would open. */
function plainTree(): Promise<string> {
  return once("disk-tree", async (tree) => {
    await Bun.$`mkdir ${tree} && cp -a /usr/bin /usr/include ${tree} && find ${tree} ! -type f ! -type d -delete`;
  });
}

/** mkfs.xfs fills a volume from a list, so the files need not exist one by one. */
function crowdedImage(): Promise<string> {
  return once("crowded.img", async (image) => {
    await Bun.write(`${image}.content`, "");
    const folder = Array.from({ length: 1000 }, (_, at) => `file${at} ---644 0 0 ${image}.content\n`).join("");
    const folders = Array.from({ length: manyFiles / 1000 }, (_, at) => `folder${at} d--755 0 0\n${folder}$\n`);
    await Bun.write(`${image}.list`, `none\n0 0\nd--755 0 0\n${folders.join("")}$\n`);
    await Bun.$`truncate -s 4G ${image} && mkfs.xfs -q -p ${image}.list ${image}`;
  });
}

export default async function (): Promise<void> {
  need("fiwalk", "mke2fs", "mkntfs", "mkfs.xfs", "wimcapture", "time");
  const tree = await plainTree();
  const data = fresh("disks");
  await timed([...knowngood, "keys", "create", "--role", "lookup", "--data", data]);
  const check = (...given: string[]): ReturnType<typeof timed> =>
    timed([...knowngood, "check", ...given, "--data", data], { status: 1 });
  const ext4 = (size: string): Promise<string> =>
    once(`ext4-${size}.img`, (image) =>
      Bun.$`mke2fs -q -t ext4 -T largefile -N 100000 -J size=16 -d ${tree} ${image} ${size}`.quiet(),
    );
  const ntfs = await once("ntfs.img", async (image) => {
    await Bun.$`truncate -s 4G ${image} && mkntfs -qFQ ${image} && wimcapture ${tree} ${image}.wim --compress none`.quiet();
    await Bun.$`wimapply ${image}.wim ${image} && rm ${image}.wim`.quiet();
  });
  for (const [kind, image] of [
    ["ext4", await ext4("4G")],
    ["NTFS", ntfs],
  ] as const) {
    const took = await inTurns(3, {
      deep: async () => (await check(image, "--deep")).seconds,
      folder: async () => (await check(tree)).seconds,
      fiwalk: () => secondsOf(["fiwalk", "-x", image]),
    });
    for (const [name, theirs, target, atMost] of [
      ["fiwalk", took.fiwalk, "1.5x as fast (0.67)", 1 / 1.5],
      ["`check` of the folder", took.folder, "2.00 at most", 2],
    ] as const) {
      const ratio = took.deep / theirs;
      report({
        work: `\`check --deep\` of ${kind}`,
        measured: seconds(took.deep),
        baseline: `${name} ${seconds(theirs)}`,
        ratio,
        target: [target, ratio <= atMost],
      });
    }
  }
  for (const [work, image] of [
    [`An image of ${manyFiles} files`, await crowdedImage()],
    ["A sparse image of 1 TB", await ext4("1T")],
  ] as const) {
    const run = await check(image, "--deep");
    report({
      work,
      measured: `${seconds(run.seconds)}, ${megabytes(run.peakBytes)} resident`,
      target: ["under 500 MB", run.peakBytes < 500e6],
    });
  }
}
