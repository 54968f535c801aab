import { connect } from "../../src/index.ts";
import { catalogOf, fresh, queries } from "../support/data.ts";
import { latenciesDuring } from "../support/load.ts";
import { knowngood, outputOf, serving } from "../support/processes.ts";
import { millis, percentile, report } from "../support/report.ts";
import { largeTarball, tarballOf } from "./unpacking.ts";

export default async function (): Promise<void> {
  const archives = [await largeTarball(), await tarballOf(100_000)];
  const data = fresh("jobs");
  await Bun.$`cp -a ${await catalogOf(1_000_000)} ${data}`;
  const key = await outputOf([...knowngood, "keys", "create", "--role", "curate", "--data", data]);
  await using server = await serving(data);
  await using repository = connect(server.url, { key });
  const hashes = queries("sha256", 100_000, 1_000_000);
  const idle = percentile(await latenciesDuring(server.url, hashes, Bun.sleep(5000)), 0.99);

  const ids: string[] = [];
  for (const archive of archives) {
    const { id } = await repository.prepareJob();
    const { uploadUrl } = await repository.assignProcessSourceWithContent(id, { uri: `file://${archive}` });
    await repository.upload(uploadUrl as string, Bun.file(archive));
    ids.push(id);
  }
  async function runJobs(): Promise<void> {
    await Promise.all(ids.map((id) => repository.startJob(id)));
    for (
      let states = await repository.getJobStates(ids);
      states.some((state) => state !== "finished");
      states = await repository.getJobStates(ids)
    ) {
      if (states.includes("failed")) throw new Error("a job failed");
      await Bun.sleep(100);
    }
  }
  const busy = percentile(await latenciesDuring(server.url, hashes, runJobs()), 0.99);
  report({
    work: "Verdict p99 while two large jobs run",
    measured: millis(busy),
    baseline: `idle ${millis(idle)}`,
    ratio: busy / idle,
    target: ["under 20 ms", busy < 20],
  });
}
