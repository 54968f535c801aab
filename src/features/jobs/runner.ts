import { type ErrorCode, hasCode, type Log, messageOf, toFailure } from "../../domain/index.ts";
import { defaultQueue, type JobEnding, type JobProgress, type JobRow } from "../../storage/catalog/index.ts";
import { Progress } from "../scan/index.ts";
import type { Jobs } from "./jobs.ts";
import { type Processing, processJob } from "./process.ts";

/** What a runner does. */
export interface Work {
  queue: string;
  pollMs: number;
  /** Queues the jobs whose time has come. */
  fill?(): Promise<void>;
  process(row: JobRow, processing: Processing): Promise<JobEnding>;
}

const mayPass: ErrorCode[] = [
  "FETCH_FAILED",
  "DISK_FULL",
  "STORE_UNAVAILABLE",
  "CATALOG_UNAVAILABLE",
  "CATALOG_BUSY",
  "INTERNAL",
];

/** The built-in worker: it takes the jobs of one queue, up to `workers` at a time. */
export class JobRunner {
  readonly #running = new Map<string, Promise<void>>();
  readonly #stopped = new AbortController();
  readonly #timer: Timer;
  #claiming: Promise<void> | undefined;
  #failing = false;

  constructor(
    private readonly jobs: Jobs,
    private readonly workers: number,
    private readonly log: Log,
    private readonly work: Work = { queue: defaultQueue, pollMs: 200, process: (...args) => processJob(jobs, ...args) },
  ) {
    this.#timer = setInterval(() => this.wake(), work.pollMs).unref();
  }

  wake(): void {
    this.#claiming ??= this.#claimAll()
      .catch((error) => {
        if (!this.#failing) this.log("error", "cannot claim jobs", { cause: messageOf(error) });
        this.#failing = true;
      })
      .finally(() => {
        this.#claiming = undefined;
      });
  }

  /** Hands the jobs that are under way back to the queue. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#stopped.abort();
    await this.#claiming;
    await Promise.all(this.#running.values());
  }

  async #claimAll(): Promise<void> {
    const { catalog, policy, settings } = this.jobs;
    const { queue, fill } = this.work;
    if (this.workers > 0) await fill?.();
    while (!this.#stopped.signal.aborted && this.#running.size < this.workers && (await catalog.hasDueJobs(queue))) {
      const claim = { queue, leaseMs: settings.leaseSeconds * 1000, busyWith: [...this.#running.keys()] };
      const row = await catalog.claimJob(claim, policy);
      if (!row) break;
      const done = this.#run(row).finally(() => {
        this.#running.delete(row.job.id);
        this.wake();
      });
      this.#running.set(row.job.id, done);
    }
    this.#failing = false;
  }

  async #run(row: JobRow): Promise<void> {
    const { catalog, policy, settings } = this.jobs;
    const { id, attempts } = row.job;
    const lease = row.lease as string;
    const lost = new AbortController();
    const progress = new Progress();
    const steps: JobProgress = { done: 0, total: row.job.sourceCount };
    const report = (): JobProgress => ({ ...steps, bytes: progress.bytes });
    let beating = false;
    const heartbeat = setInterval(
      async () => {
        if (beating) return;
        beating = true;
        await this.jobs.update(id, { lease, progress: report() }, { name: "", curated: true }).catch((error) => {
          // It was cancelled, or another worker has it.
          if (hasCode(error, "CONFLICT")) lost.abort();
        });
        beating = false;
      },
      Math.min(1000, (settings.leaseSeconds * 1000) / 3),
    );

    let ending: JobEnding;
    try {
      const signal = AbortSignal.any([this.#stopped.signal, lost.signal]);
      ending = await this.work.process(row, { signal, progress, steps });
    } catch (error) {
      ending = this.#stopped.signal.aborted ? { next: "release" } : { error: toFailure(error) };
    } finally {
      clearInterval(heartbeat);
    }
    if (ending.error && mayPass.includes(ending.error.code)) ending.next = "retry";
    try {
      const [job] = await catalog.finishJobs([{ ...ending, jobId: id, lease, progress: report() }], policy);
      this.log(ending.error ? "warn" : "info", "job", { id, state: job?.state, attempts, code: ending.error?.code });
    } catch (error) {
      this.log("warn", "cannot end a job", { id, cause: messageOf(error) });
    }
  }
}
