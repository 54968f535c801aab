import type { Failure, Metadata } from "../../domain/index.ts";
import { createDownloader } from "../../network/download/index.ts";
import type { AssignedSource, JobProgress, JobRow } from "../../storage/catalog/index.ts";
import { fromUrl, type Harvest, type PackageOptions, together } from "../ingest/index.ts";
import type { Progress } from "../scan/index.ts";
import { packageFileName } from "./inputs.ts";
import type { Jobs } from "./jobs.ts";

export interface Processing {
  signal: AbortSignal;
  progress: Progress;
  /** Updated as sources are done. */
  steps: JobProgress;
}

/** Makes a package of each content of a leased job. What goes wrong with one source does not stop the others. */
export async function processJob(
  jobs: Jobs,
  { job, rowId, lease, curated }: JobRow,
  { signal, progress, steps }: Processing,
): Promise<{ error?: Failure; metadata: Metadata }> {
  const { catalog, destination, settings } = jobs;
  const options = job.options as PackageOptions;
  const sources = await catalog.assignedSources(rowId);
  const unprocessed = sources.filter(({ processed }) => !processed);
  // A named package is replaced whole, so a later attempt must bring again what an earlier one had put in.
  const pending = options.package !== undefined && unprocessed.length > 0 ? sources : unprocessed;
  const groups = [...Map.groupBy(pending, ({ content, id }) => content?.sha256 ?? id).values()];
  Object.assign(steps, { done: sources.length - pending.length, total: sources.length });

  let error: Failure | undefined;
  const problems: string[] = [];
  const onFailure = (path: string, failure: Failure): void => {
    // A broken archive deep inside a package is worth a note, but the package is there.
    if (pending.some(({ uri }) => uri === path)) error ??= failure;
    if (problems.length < 50) problems.push(failure.message.slice(0, 1000));
  };
  const runFor = (these: AssignedSource[]) => ({
    ...options,
    signal,
    progress,
    onFailure,
    by: job.owner,
    job: { id: job.id, lease: lease as string },
    // Content that a submitter left with a source gains no trust from the job that picks it up.
    curated: curated && these.every((source) => source.curated || !source.content),
  });
  async function harvestOf(group: AssignedSource[]): Promise<Harvest> {
    const [first] = group as [AssignedSource];
    const { uri, content } = first;
    const named = group.find(({ metadata }) => settings.nameKeys.some((key) => key in metadata));
    const label = packageFileName(named ?? first, settings.nameKeys);
    if (!content) {
      const run = { ...runFor(group), mayBeUnchanged: false };
      const target = { url: uri, uri, name: named && label };
      return fromUrl(createDownloader(settings.downloads), target, run, { destination, downloads: settings.downloads });
    }
    const { stored: _, ...stored } = content;
    const input = {
      path: uri,
      relative: "",
      name: label,
      size: stored.size,
      stored,
      sources: group.map(({ uri }) => ({ uri })),
    };
    return { uri, label, isFolder: false, inputs: [input], [Symbol.asyncDispose]: async () => undefined };
  }

  if (options.package !== undefined && groups.length > 1) {
    await using cleanup = new AsyncDisposableStack();
    async function* harvests(): AsyncGenerator<Harvest> {
      for (const group of groups) yield await harvestOf(group);
    }
    await destination.build(together(harvests(), cleanup), { ...runFor(pending), label: "", isFolder: true });
    steps.done = steps.total;
  } else {
    for (const group of groups) {
      await using harvest = await harvestOf(group);
      await destination.build(harvest.inputs, {
        ...runFor(group),
        uri: harvest.uri,
        label: harvest.label,
        isFolder: false,
      });
      steps.done += group.length;
    }
  }
  return { error, metadata: problems.length > 0 ? { problems } : {} };
}
