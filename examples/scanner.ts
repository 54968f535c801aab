// An outside worker: it scans what jobs bring in, and condemns the files that hold a signature.
// Serve with `jobs.follow_ups = ["scan"]`, then run: KNOWNGOOD_KEY=<a curate key> bun examples/scanner.ts SERVER_URL
import { type ClaimedJob, connect, itemsOf, type ProcessingResult } from "knowngood";

const signature = Buffer.from("EXAMPLE-MALWARE-SIGNATURE");
await using repo = connect(process.argv[2] ?? "", { key: process.env.KNOWNGOOD_KEY });

/** A real scanner would hand the stream to its engine. */
async function isInfected(sha256: string): Promise<boolean> {
  let window = Buffer.alloc(0);
  for await (const chunk of await repo.get(sha256)) {
    window = Buffer.concat([window.subarray(-signature.length), chunk]);
    if (window.includes(signature)) return true;
  }
  return false;
}

async function* contentsOf({ sources }: ClaimedJob): AsyncGenerator<string> {
  for (const { content } of sources) if (content) yield content.sha256;
  for (const name of new Set(sources.flatMap((source) => source.package ?? []))) {
    for await (const { sha256 } of itemsOf((cursor) => repo.packages.files(name, { cursor }))) if (sha256) yield sha256;
  }
}

async function scan(claimed: ClaimedJob): Promise<Partial<ProcessingResult>> {
  const files = [];
  for await (const hash of contentsOf(claimed)) {
    // Renews the lease, and throws if the job was cancelled.
    await repo.updateJob(claimed.job.id, { lease: claimed.lease });
    if (await isInfected(hash)) files.push({ hash, tags: ["infected"], metadata: { detection: "Example.A" } });
  }
  return { files, metadata: { detections: files.length } };
}

for (;;) {
  const claimed = await repo.claimJob({ queue: "scan", leaseSeconds: 300 });
  if (!claimed) {
    await Bun.sleep(1000);
    continue;
  }
  const outcome = await scan(claimed).catch((error) => ({ error: String(error), retry: true }));
  await repo
    .storeProcessingResultsAndFinalizeJobs([{ jobId: claimed.job.id, lease: claimed.lease, ...outcome }])
    .catch((error) => console.error(`job ${claimed.job.id}: ${error}`));
}
