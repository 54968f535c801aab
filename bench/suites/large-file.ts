import { fresh } from "../support/data.ts";
import { knowngood, need, outputOf, serving, timed } from "../support/processes.ts";
import { megabytes, report, seconds } from "../support/report.ts";

export async function randomFile(path: string, mebibytes: number): Promise<string> {
  const script = `head -c ${mebibytes}M /dev/zero | openssl enc -aes-128-ctr -K 00 -iv 00 -out "$0"`;
  await Bun.$`sh -c ${script} ${path}`.quiet();
  return path;
}

export default async function (): Promise<void> {
  need("openssl", "time", "cmp");
  const file = await randomFile(fresh("large.bin"), 5 * 1024);
  const data = fresh("large");
  const copy = fresh("large.copy");
  const under300 = (work: string, { seconds: took, peakBytes }: { seconds: number; peakBytes: number }): void =>
    report({
      work,
      measured: `${megabytes(peakBytes)} resident, ${seconds(took)}`,
      target: ["under 300 MB", peakBytes < 300e6],
    });
  under300("`add` of a 5 GB file", await timed([...knowngood, "add", file, "--data", data]));
  const { sha256 } = JSON.parse(await outputOf([...knowngood, "search", "--json", "--data", data]));
  under300("`get` of it", await timed([...knowngood, "get", sha256, "-o", copy, "--data", data]));
  await timed(["cmp", file, copy]);

  fresh("large.copy");
  fresh("large");
  const key = await outputOf([...knowngood, "keys", "create", "--role", "curate", "--data", data]);
  {
    await using server = await serving(data);
    const remote = ["--server", server.url, "--key", key];
    const sent = await timed([...knowngood, "add", file, ...remote]);
    under300("`add --server`, the client", sent);
    const fetched = await timed([...knowngood, "get", sha256, "-o", "/dev/null", ...remote]);
    under300("`get --server`, the client", fetched);
    under300("The server, through both", { seconds: sent.seconds + fetched.seconds, peakBytes: server.peakBytes() });
  }
  fresh("large");
  fresh("large.bin");
}
