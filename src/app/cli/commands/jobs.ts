import { type Command, Option } from "commander";
import {
  counted,
  describeChanges,
  type JobState,
  jobStates,
  KnownGoodError,
  printable,
  quoted,
} from "../../../domain/index.ts";
import type { Job } from "../../../storage/catalog/index.ts";
import type { Action, CommandContext } from "../context.ts";
import { printPages, shortTime } from "../lists.ts";
import { examples, positive } from "../options.ts";

const exampleId = "0b0c3f0e-6d1c-4f0b-9d55-7a1f2c9e8b41";
const progressOf = ({ state, progress, sourceCount }: Job): string =>
  `${progress?.done ?? (state === "finished" ? sourceCount : 0)}/${progress?.total ?? sourceCount}`;

export function jobCommands(program: Command, action: Action): void {
  const jobs = examples(
    program.command("jobs").description("list, show, retry and cancel jobs"),
    "knowngood jobs list --state failed",
  );
  const listing = jobs
    .command("list")
    .description("list jobs, newest first")
    .addOption(new Option("--state <state>", "only jobs in this state").choices(jobStates))
    .option("--limit <n>", "print at most this many", positive)
    .action(
      action(async (context, { state, limit }: { state?: JobState; limit?: number }) => {
        const repository = await context.repository("read");
        const columns = {
          ID: (job: Job) => job.id,
          STATE: (job: Job) => job.state,
          QUEUE: (job: Job) => job.queue,
          SOURCES: progressOf,
          UPDATED: (job: Job) => shortTime(job.updatedAt),
          RESULT: (job: Job) => job.error?.message ?? job.packages.slice(0, 3).join(", "),
        };
        context.terminal.tell(
          counted(await printPages(context, (page) => repository.listJobs({ ...page, state }), columns, limit), "job"),
        );
      }),
    );
  examples(listing, "knowngood jobs list --state failed");
  examples(
    jobs.command("show").description("show a job and its sources").argument("<id>").action(action(show)),
    `knowngood jobs show ${exampleId}`,
  );

  const changes = [
    ["retry", "queue a failed or cancelled job again, for a running server to take", "retryJob"],
    ["cancel", "cancel a job that has not ended", "cancelJob"],
  ] as const;
  for (const [name, description, operation] of changes) {
    const command = jobs
      .command(name)
      .description(description)
      .argument("<id>")
      .action(
        action(async (context, id: string) => {
          const job = await (await context.repository("change"))[operation](id);
          context.terminal.result(job, () => printable(`${job.id}  ${job.state}`));
        }),
      );
    examples(command, `knowngood jobs ${name} ${exampleId}`);
  }
}

async function show(context: CommandContext, id: string): Promise<void> {
  const { terminal } = context;
  const repository = await context.repository("read");
  const job = await repository.getJob(id);
  if (!job) throw new KnownGoodError("NOT_FOUND", `there is no job ${quoted(id)}`);
  const sources = await repository.getAssignedSources(id);
  if (terminal.json) return terminal.result({ ...job, sources }, String);
  const { state, queue, parentId, owner, attempts, error, createdAt, updatedAt, metadata } = job;
  terminal.fields({
    id,
    state,
    queue,
    parent: parentId,
    owner,
    progress: progressOf(job),
    attempts,
    error: error?.message,
    "verdicts changed": describeChanges(job.verdictChanges),
    "no longer bad": job.verdictChanges.flatMap(({ examples = [] }) => examples).join(" "),
    notes: job.notes.join("; "),
    created: createdAt,
    updated: updatedAt,
    ...Object.fromEntries(Object.entries(metadata).map(([key, value]) => [`meta ${key}`, value])),
  });
  terminal.raw("\n");
  terminal.table([
    ["SOURCE", "CONTENT", "PACKAGE"],
    ...sources.map((source) => [source.uri, source.content?.sha256 ?? "(none yet)", source.package]),
  ]);
}
