import { join } from "node:path";
import { SmbClient } from "../../src/network/smb/index.ts";
import { startSamba } from "../../src/network/smb/testing/samba.ts";
import { fresh, once, queries } from "../support/data.ts";
import { latenciesDuring } from "../support/load.ts";
import { knowngood, need, outputOf, secondsOf, serving, timed } from "../support/processes.ts";
import { inTurns, megabytes, millis, percentile, report } from "../support/report.ts";
import { randomFile } from "./large-file.ts";

const size = 256 * 2 ** 20;
const rate = (seconds: number): string => `${Math.round(size / 1e6 / seconds)} MB/s`;
const transfer = [process.execPath, join(import.meta.dir, "../support/smb-transfer.ts")];

export default async function (): Promise<void> {
  need("smbclient", "pdbedit", "openssl", "time");
  const file = await once("256.bin", (path) => randomFile(path, 256));
  await using samba = await startSamba({ policy: "signing" });
  const share = new URL(samba.url()).pathname.split("/")[1];
  const smbclient = (port: number, name: string | undefined, login: string, command: string): string[] => [
    "smbclient",
    `//127.0.0.1/${name}`,
    "-p",
    String(port),
    "-U",
    login,
    "--client-protection=sign",
    "-c",
    command,
  ];
  const onSamba = (command: string): string[] =>
    smbclient(samba.port, share, `${samba.user}%${samba.password}`, command);
  const took = await inTurns(5, {
    theirUp: () => secondsOf(onSamba(`put ${file} theirs`)),
    up: () => secondsOf([...transfer, "put", file, samba.url("ours")]),
    theirDown: () => secondsOf(onSamba("get theirs /dev/null")),
    down: () => secondsOf([...transfer, "get", samba.url("ours")]),
  });
  for (const [way, ours, theirs] of [
    ["up", took.up, took.theirUp],
    ["down", took.down, took.theirDown],
  ] as const) {
    report({
      work: `The client, 256 MB ${way}, signed`,
      measured: rate(ours),
      baseline: `smbclient ${rate(theirs)}`,
      ratio: theirs / ours,
      target: ["0.50 at least", theirs / ours >= 0.5],
    });
  }
  const large = await randomFile(fresh("large.bin"), 5 * 1024);
  const peaks = [
    await timed([...transfer, "put", large, samba.url("large")]),
    await timed([...transfer, "get", samba.url("large")]),
  ].map(({ peakBytes }) => peakBytes);
  report({
    work: "The client, 5 GB up and down",
    measured: `${peaks.map(megabytes).join(" and ")} resident`,
    target: ["under 200 MB", Math.max(...peaks) < 200e6],
  });
  fresh("large.bin");
  await new SmbClient().delete(samba.url("large"));

  const data = fresh("shared");
  await timed([...knowngood, "add", file, "--data", data]);
  await Bun.$`echo bench-password | ${knowngood} users add bench --role read --password-stdin --smb --data ${data}`.quiet();
  const { sha256 } = JSON.parse(await outputOf([...knowngood, "search", "--json", "--data", data]));
  await using server = await serving(data, "--smb-port", "0");
  const read = () =>
    secondsOf(smbclient(server.smbPort, "knowngood", "bench%bench-password", `get by-hash/${sha256} /dev/null`));
  const first = await read();
  const { ours, theirs } = await inTurns(5, { ours: read, theirs: () => secondsOf(onSamba("get theirs /dev/null")) });
  report({
    work: "The server, the first read of 256 MB, which verifies it",
    measured: rate(first),
    baseline: `Samba ${rate(theirs)}`,
    ratio: theirs / first,
  });
  report({
    work: "The server, 256 MB to smbclient, signed",
    measured: rate(ours),
    baseline: `Samba ${rate(theirs)}`,
    ratio: theirs / ours,
    target: ["0.50 at least", theirs / ours >= 0.5],
  });
  const p99 = percentile(await latenciesDuring(server.url, queries("sha256", 10_000, 1), inTurns(10, { read })), 0.99);
  report({ work: "Verdict p99 meanwhile", measured: millis(p99), target: ["under 20 ms", p99 < 20] });
}
