import type { Failure, Fingerprint } from "../../domain/index.ts";
import type { UnpackLimits } from "../../formats/unpack/index.ts";
import { withoutPassword } from "../../network/smb/url.ts";
import type { Location } from "../../runtime/files/index.ts";
import type { Engine } from "../../runtime/hashing/index.ts";
import { ThreadPool } from "../../runtime/threads/index.ts";
import type { Hashed } from "./hash-files.ts";
import type { Member, MembersTask } from "./members.ts";
import { Meter } from "./meter.ts";
import { inParallel, type Outcome } from "./parallel.ts";
import { isOnShare } from "./read.ts";
import { type Entry, type FailedPath, type FoundFile, newSkipped, type Skipped, walk } from "./walk.ts";
import type { HashCalls } from "./worker.ts";

/** Counters that run while the work does. Read them at any time. */
export class Progress {
  files = 0;
  readonly skipped: Skipped = newSkipped();
  /** The paths, of those given, in which there was no file at all. */
  readonly empty: string[] = [];
  /** What to know about the disk images that were read, such as that a journal was not replayed. */
  readonly notes: string[] = [];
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

export type HashedFile = (FoundFile & Hashed) | FailedPath;

type Hashable = Partial<Location> & { path: string; size?: number; stored?: Fingerprint; error?: Failure };

/** Hashes files on all cores. */
export class Scanner {
  readonly #pool: ThreadPool<HashCalls>;

  constructor(
    readonly settings: { hashEngine: Engine; threads: number; unpack?: Partial<UnpackLimits> },
    /** Paths that are never read. Closing a catalog's file would drop this process's locks on it. */
    readonly own: readonly string[] = [],
  ) {
    this.#pool = new ThreadPool(new URL("./worker.ts", import.meta.url), settings.threads);
  }

  /** Starts threads now, so that they load while the caller does. `deep` has them load the readers of images too. */
  warmUp(deep = false): void {
    this.#pool.warmUp(2);
    // A thread that fails here fails its first task too, which says why.
    if (deep) for (const thread of this.#pool.idle) thread.call("loadReaders", undefined).catch(() => undefined);
  }

  /** The files at or below the paths, in order and in batches. `deep` adds those inside archives and images. */
  async *hash(
    paths: readonly string[],
    { signal, progress = new Progress(), deep, password }: ScanOptions & { deep?: boolean; password?: string } = {},
  ): AsyncGenerator<HashedFile[]> {
    const { own } = this;
    async function* entries(): AsyncGenerator<Entry> {
      for (const path of paths) {
        let isEmpty = true;
        for await (const entry of walk(path, progress.skipped, own, undefined, deep)) {
          isEmpty = false;
          yield entry;
        }
        if (isEmpty) progress.empty.push(isOnShare(path) ? withoutPassword(path) : path);
      }
    }
    this.warmUp();
    if (deep) {
      using scan = new (await import("./deep.ts")).DeepScan(this, { signal, progress, password });
      return yield* scan.rows(entries());
    }
    for await (const round of this.hashEach(entries(), { signal, progress })) {
      yield round.map(([entry, outcome]) => ({ ...entry, ...outcome }) as HashedFile);
    }
  }

  /** An entry that is `stored` has been hashed before. */
  async *hashEach<Item extends Hashable>(
    entries: AsyncIterable<Item> | Iterable<Item>,
    { signal, progress }: ScanOptions & { progress: Progress },
  ): AsyncGenerator<[Item, Outcome<Fingerprint>][]> {
    using meter = progress.meter();
    yield* inParallel<Item, Fingerprint>(
      entries,
      { meter, signal, threads: this.settings.threads },
      async (batch: Hashable[]) => {
        const files = batch.flatMap(({ path, location, size = 0 }) => (location ? [{ path, location, size }] : []));
        const input = { files, engine: this.settings.hashEngine, meter: meter.memory };
        const outcomes = await this.#pool.run((thread) => thread.call("hash", input));
        progress.files += batch.length;
        return batch.map(({ stored }) => stored ?? (outcomes.shift() as Outcome<Fingerprint>));
      },
    );
  }

  hashMembers(task: Omit<MembersTask, "engine">, onFound: (found: Member[]) => Promise<void>): Promise<void> {
    const { hashEngine: engine, unpack: limits } = this.settings;
    return this.#pool.run((thread) => thread.call("members", { ...task, engine, limits }, onFound));
  }

  close(): void {
    this.#pool.close();
  }
}
