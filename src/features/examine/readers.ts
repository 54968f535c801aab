import { type Thread, ThreadPool } from "../../runtime/threads/index.ts";
import { inParallel, type Meter, type Outcome, type Progress, type Scanner } from "../scan/index.ts";
import type { Description } from "./describe.ts";
import type { Evidence } from "./evidence.ts";
import { descriptionOf, fromList } from "./listed.ts";
import type { Item } from "./model.ts";
import type { ExamineOptions } from "./types.ts";
import type { Batch, ExamineCalls, Inside } from "./worker.ts";

type Items<Work> = AsyncIterable<Work> | Iterable<Work>;
interface Task {
  item: Item;
  size: number;
  error?: undefined;
}

/** The threads that read evidence. A file that cannot be read becomes an error of the evidence, and is left out. */
export class Readers implements Disposable {
  #pool: ThreadPool<ExamineCalls>;
  readonly #meter: Meter & Disposable;

  constructor(
    private readonly settings: Scanner["settings"],
    private readonly progress: Progress,
    private readonly options: Pick<ExamineOptions, "signal" | "password">,
  ) {
    this.#pool = this.#newPool();
    this.#pool.warmUp();
    this.#meter = progress.meter();
    options.signal?.addEventListener("abort", this.#stop);
  }

  #newPool(): ThreadPool<ExamineCalls> {
    return new ThreadPool(new URL("./worker.ts", import.meta.url), this.settings.threads, { smol: true });
  }

  /** Gives back the threads' memory. New ones start if there is more to read. */
  rest(): void {
    this.#pool.close();
    this.#pool = this.#newPool();
  }

  readonly #stop = (): void => this.#meter.stop();

  sha256<Work extends Task>(evidence: Evidence, tasks: Items<Work>): AsyncGenerator<[Work, { sha256: string }][]> {
    if (evidence.listed) return fromList(evidence.listed, tasks, ({ sha256 = "" }) => ({ sha256 }));
    return this.#read(evidence, tasks, (thread, batch) => thread.call("sha256", batch));
  }

  describe<Work extends Task>(evidence: Evidence, tasks: Items<Work>): AsyncGenerator<[Work, Description][]> {
    if (evidence.listed) return fromList(evidence.listed, tasks, descriptionOf);
    return this.#read(evidence, tasks, (thread, batch) => thread.call("describe", batch));
  }

  async open(evidence: Evidence, item: Item, onFound: (found: Inside[]) => Promise<void>): Promise<void> {
    const [outcome] = await this.#pool.run((thread) => thread.call("open", this.#batchOf(evidence, [item]), onFound));
    if (outcome?.error) evidence.fail(item.path, outcome.error);
  }

  async *#read<Work extends Task, Result>(
    evidence: Evidence,
    tasks: Items<Work>,
    call: (thread: Thread<ExamineCalls>, batch: Batch) => Promise<Outcome<Result>[]>,
  ): AsyncGenerator<[Work, Result][]> {
    const work = async (some: Work[]): Promise<Outcome<Result>[]> => {
      const items = some.map(({ item }) => item);
      const outcomes = await this.#pool.run((thread) => call(thread, this.#batchOf(evidence, items)));
      this.progress.files += some.length;
      return outcomes;
    };
    for await (const round of inParallel<Work, Result>(
      tasks,
      { meter: this.#meter, signal: this.options.signal },
      work,
    )) {
      for (const [{ item }, { error }] of round) if (error) evidence.fail(item.path, error);
      yield round.filter(([, outcome]) => !outcome.error) as [Work, Result][];
    }
  }

  #batchOf(evidence: Evidence, items: Item[]): Batch {
    const files = items.map((item) => evidence.locationOf(item));
    const { scratchFolder } = evidence;
    return {
      files,
      engine: this.settings.hashEngine,
      meter: this.#meter.memory,
      scratchFolder,
      password: this.options.password,
    };
  }

  [Symbol.dispose](): void {
    this.options.signal?.removeEventListener("abort", this.#stop);
    this.#meter[Symbol.dispose]();
    this.#pool.close();
  }
}
