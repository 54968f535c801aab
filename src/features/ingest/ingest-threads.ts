import { type Failure, lazily } from "../../domain/index.ts";
import type { UnpackLimits } from "../../formats/unpack/index.ts";
import type { Engine } from "../../runtime/hashing/index.ts";
import { interleaved, type Thread, ThreadPool } from "../../runtime/threads/index.ts";
import type { StoreAddress } from "../../storage/store/index.ts";
import { inParallel, type Meter, type Outcome, type Progress } from "../scan/index.ts";
import type { ArchiveEvent, Examined, Task } from "./tasks.ts";
import type { IngestCalls } from "./worker.ts";

export interface IngestSettings {
  hashEngine: Engine;
  threads: number;
  scratchFolder: string;
  unpackLimits: Partial<UnpackLimits>;
  storeAddress(): Promise<StoreAddress>;
}

export interface ReadOptions {
  meter: Meter;
  progress?: Progress;
  signal?: AbortSignal;
  /** False to hash only. */
  content: boolean;
  unpack: boolean;
  password?: string;
}

type Readable = (Task & { size?: number; error?: undefined }) | { error: Failure };

/** What an archive holds comes as it is found, and before the archive itself is among the `finished`. */
export type Finding<Item> = { archive: Item; events: ArchiveEvent[] } | { finished: [Item, Outcome<Examined>][] };

/** The threads that hash, store and unpack. */
export class IngestThreads {
  readonly #pool: ThreadPool<IngestCalls>;

  constructor(private readonly settings: IngestSettings) {
    this.#pool = new ThreadPool(new URL("./worker.ts", import.meta.url), settings.threads);
  }

  /** Once the findings have ended, all their bytes are durable. The catalog may name them only then (rule 4). */
  async *read<Item extends Readable>(
    inputs: AsyncIterable<Item> | Iterable<Item>,
    { meter, progress, signal, content, unpack, password }: ReadOptions,
  ): AsyncGenerator<Finding<Item>> {
    const { hashEngine: engine, scratchFolder, storeAddress } = this.settings;
    const unpackLimits = unpack ? this.settings.unpackLimits : undefined;
    const address = lazily(storeAddress);
    const pool = this.#pool;
    const used = new Set<Thread<IngestCalls>>();

    async function* rounds(report: (finding: Finding<Item>) => Promise<void>): AsyncGenerator<Finding<Item>> {
      async function examine(batch: Item[]): Promise<Outcome<Examined>[]> {
        const tasks = batch as Task[];
        const store = content || tasks.some((task) => "stored" in task && !task.claimed) ? await address() : undefined;
        const work = {
          tasks,
          engine,
          meter: meter.memory,
          store,
          keepContent: content,
          scratchFolder,
          unpackLimits,
          password,
        };
        const outcomes = await pool.run((thread) => {
          used.add(thread);
          return thread.call("ingest", work, ({ task, events }) => report({ archive: batch[task] as Item, events }));
        });
        if (progress) progress.files += batch.length;
        return outcomes;
      }
      for await (const finished of inParallel<Item, Examined>(inputs, { meter, signal }, examine)) yield { finished };
    }

    pool.warmUp(2);
    yield* interleaved(rounds, () => meter.stop());
    await Promise.all([...used].map((thread) => thread.call("flush", undefined)));
  }

  async close(): Promise<void> {
    // A descriptor belongs to the process, and would outlive its thread.
    await Promise.allSettled(this.#pool.idle.map((thread) => thread.call("close", undefined)));
    this.#pool.close();
  }
}
