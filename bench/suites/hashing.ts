import { fresh, once } from "../support/data.ts";
import { knowngood, need, outputOf, secondsOf, timed } from "../support/processes.ts";
import { inTurns, megabytes, report, seconds } from "../support/report.ts";

/** A copy of a real tree without its links, which hashdeep would follow and knowngood would not. */
export function realTree(): Promise<string> {
  const source = process.env.BENCH_TREE ?? "/usr/lib/x86_64-linux-gnu";
  return once("tree", (tree) => Bun.$`cp -a ${source} ${tree} && find ${tree} ! -type f ! -type d -delete`);
}

export default async function (): Promise<void> {
  need("hashdeep", "restic", "time");
  const tree = await realTree();
  const sizes = (await outputOf(["find", tree, "-type", "f", "-printf", "%s\\n"])).split("\n").map(Number);
  report({
    work: "The tree",
    measured: `${megabytes(sizes.reduce((sum, size) => sum + size))} in ${sizes.length} files`,
  });
  const env = { RESTIC_PASSWORD: "bench" };
  let data = "";
  const took = await inTurns(3, {
    hashdeep: () => secondsOf(["hashdeep", "-r", "-c", "md5,sha1,sha256", tree]),
    hash: () => secondsOf([...knowngood, "hash", tree]),
    native: () => secondsOf([...knowngood, "hash", tree, "--hash-engine", "native"]),
    async restic() {
      const repository = ["--repo", fresh("restic"), "--no-cache"];
      await timed(["restic", "init", ...repository], { env });
      return secondsOf(["restic", "backup", ...repository, tree], { env });
    },
    add() {
      data = fresh("added");
      return secondsOf([...knowngood, "add", tree, "--data", data]);
    },
    check: () => secondsOf([...knowngood, "check", tree, "--data", data]),
    again: () => secondsOf([...knowngood, "add", tree, "--data", data]),
  });
  const beside = (work: string, ours: number, name: string, theirs: number, target: string, atMost: number): void =>
    report({
      work,
      measured: seconds(ours),
      baseline: `${name} ${seconds(theirs)}`,
      ratio: ours / theirs,
      target: [target, ours / theirs <= atMost],
    });
  beside("`hash`", took.hash, "hashdeep", took.hashdeep, "2.5x as fast (0.40)", 0.4);
  report({
    work: "`hash`, with the SIMD MD5",
    measured: seconds(took.hash),
    baseline: `all native ${seconds(took.native)}`,
    ratio: took.hash / took.native,
  });
  beside("`check`", took.check, "`hash`", took.hash, "1.20 at most", 1.2);
  beside("`add`, durable", took.add, "restic", took.restic, "1.00 at most", 1);
  beside("`add` again", took.again, "`check`", took.check, "1.00 at most", 1);
}
