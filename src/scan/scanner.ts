import type { Fingerprint } from "../domain/index.ts";
import type { Engine } from "../hashing/index.ts";
import { ThreadPool } from "../threads/index.ts";
import { Meter } from "./meter.ts";
import { inParallel } from "./parallel.ts";
import { type Entry, type FailedPath, type FoundFile, newSkipped, type Skipped, walk } from "./walk.ts";
import type { HashCalls } from "./worker.ts";

/** Counters that run while the work does. Read them at any time. */
export class Progress {
  files = 0;
  readonly skipped: Skipped = newSkipped();
  readonly #meters = new Set<Meter>();
  #finishedBytes = 0;

  get bytes(): number {
    return [...this.#meters].reduce((sum, meter) => sum + meter.bytes, this.#finishedBytes);
  }

  /** A meter that counts towards `bytes`. */
  meter(): Meter & Disposable {
    const meter = new Meter();
    this.#meters.add(meter);
    return Object.assign(meter, {
      [Symbol.dispose]: () => {
        this.#meters.delete(meter);
        this.#finishedBytes += meter.bytes;
      },
    });
  }
}

export interface ScanOptions {
  signal?: AbortSignal;
  progress?: Progress;
}

export type HashedFile = (FoundFile & Fingerprint) | FailedPath;

/** Hashes files on all cores. */
export class Scanner {
  readonly #pool: ThreadPool<HashCalls>;

  constructor(
    private readonly settings: { hashEngine: Engine; threads: number },
    /** Paths that are never read. Closing a catalog's file would drop this process's locks on it. */
    private readonly own: readonly string[] = [],
  ) {
    this.#pool = new ThreadPool(new URL("./worker.ts", import.meta.url), settings.threads);
  }

  /** The files at or below the paths, in order and in batches. */
  async *hash(paths: readonly string[], options: ScanOptions = {}): AsyncGenerator<HashedFile[]> {
    const { signal, progress = new Progress() } = options;
    const { own, settings } = this;
    using meter = progress.meter();
    async function* entries(): AsyncGenerator<Entry> {
      for (const path of paths) yield* walk(path, progress.skipped, own);
    }
    this.#pool.warmUp(2);
    const rounds = inParallel<Entry, Fingerprint>(entries(), { meter, signal }, async (batch) => {
      const files = batch.map(({ path, location }) => ({ path, location }));
      const input = { files, engine: settings.hashEngine, meter: meter.memory };
      const outcomes = await this.#pool.run((thread) => thread.call("hash", input));
      progress.files += batch.length;
      return outcomes;
    });
    for await (const round of rounds) yield round.map(([entry, outcome]) => ({ ...entry, ...outcome }) as HashedFile);
  }

  close(): void {
    this.#pool.close();
  }
}
