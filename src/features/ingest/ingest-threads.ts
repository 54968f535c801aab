import { lazily } from "../../domain/index.ts";
import type { UnpackLimits } from "../../formats/unpack/index.ts";
import type { Engine } from "../../runtime/hashing/index.ts";
import { type Thread, ThreadPool } from "../../runtime/threads/index.ts";
import type { StoreAddress } from "../../storage/store/index.ts";
import type { Meter, Outcome } from "../scan/index.ts";
import type { Examined, Report, Task } from "./tasks.ts";
import type { IngestCalls } from "./worker.ts";

export interface IngestSettings {
  hashEngine: Engine;
  threads: number;
  scratchFolder: string;
  unpackLimits: Partial<UnpackLimits>;
  storeAddress(): Promise<StoreAddress>;
}

export interface FileReader {
  examine(tasks: Task[], onReport: (report: Report) => Promise<void>): Promise<Outcome<Examined>[]>;
  /** Makes all that was examined durable. The catalog may name it only after this (rule 4). */
  flush(): Promise<void>;
}

/** The threads that hash, store and unpack. */
export class IngestThreads {
  readonly #pool: ThreadPool<IngestCalls>;

  constructor(private readonly settings: IngestSettings) {
    this.#pool = new ThreadPool(new URL("./worker.ts", import.meta.url), settings.threads);
  }

  reader(meter: Meter, { content, unpack }: { content: boolean; unpack: boolean }): FileReader {
    const { hashEngine, scratchFolder, unpackLimits, storeAddress } = this.settings;
    const used = new Set<Thread<IngestCalls>>();
    const address = lazily(storeAddress);
    this.#pool.warmUp(2);
    return {
      examine: async (tasks, onReport) => {
        const store = content || tasks.some((task) => "stored" in task && !task.claimed) ? await address() : undefined;
        const shared = { engine: hashEngine, meter: meter.memory, keepContent: content, scratchFolder };
        const batch = { ...shared, tasks, store, unpackLimits: unpack ? unpackLimits : undefined };
        return this.#pool.run((thread) => {
          used.add(thread);
          return thread.call("ingest", batch, onReport);
        });
      },
      flush: async () => void (await Promise.all([...used].map((thread) => thread.call("flush", undefined)))),
    };
  }

  async close(): Promise<void> {
    // A descriptor belongs to the process, and would outlive its thread.
    await Promise.allSettled(this.#pool.idle.map((thread) => thread.call("close", undefined)));
    this.#pool.close();
  }
}
