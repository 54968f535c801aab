import { awaitedLater, type Failure, mapAhead, throwIfInterrupted } from "../../domain/index.ts";
import { laneCount } from "./lanes.ts";
import type { Meter } from "./meter.ts";

export type Outcome<Result> = (Result & { error?: undefined }) | { error: Failure };

interface Sized {
  size?: number;
  error?: Failure;
}

export interface ParallelOptions {
  meter: Meter;
  signal?: AbortSignal;
  /** If given, large files go out in groups that fill the MD5 lanes, as far as that leaves work for this many threads. */
  threads?: number;
}

const filesPerRound = 2048;
const bytesPerRound = 2 ** 32;
const filesPerBatch = 128;
const bytesPerBatch = 2 * 2 ** 20;

/**
 * Hands batches of files to `work`, and yields each file with its outcome, in the order given. Entries that have
 * failed already pass through. When it ends, for whatever reason, no work is left running.
 */
export async function* inParallel<Item extends Sized, Result>(
  entries: AsyncIterable<Item> | Iterable<Item>,
  { meter, signal, threads }: ParallelOptions,
  work: (batch: Exclude<Item, { error: Failure }>[]) => Promise<Outcome<Result>[]>,
): AsyncGenerator<[Item, Outcome<Result>][]> {
  const running = new Set<Promise<unknown>>();
  const stop = (): void => meter.stop();
  let fatal: unknown;

  async function runRound(round: Item[]): Promise<[Item, Outcome<Result>][]> {
    const outcomes = new Map<Item, Outcome<Result>>();
    const batches = [
      ...batchesOf(
        round.filter(({ error }) => !error),
        threads,
      ),
    ].map((batch) => {
      const done = work(batch as Parameters<typeof work>[0]).then(
        (results) => batch.map((item, at) => outcomes.set(item, results[at] as Outcome<Result>)),
        (error) => {
          fatal ??= error;
          stop();
          // The others now fail too, only because they were stopped.
          throw fatal;
        },
      );
      running.add(done);
      return awaitedLater(done.finally(() => running.delete(done)));
    });
    await Promise.all(batches);
    return round.map((item) => [item, outcomes.get(item) ?? { error: item.error as Failure }]);
  }

  signal?.addEventListener("abort", stop);
  try {
    yield* mapAhead(roundsOf(entries, signal), 2, runRound);
    throwIfInterrupted(signal);
  } finally {
    signal?.removeEventListener("abort", stop);
    if (running.size > 0) stop();
    await Promise.allSettled(running);
  }
}

async function* roundsOf<Item extends Sized>(
  entries: AsyncIterable<Item> | Iterable<Item>,
  signal: AbortSignal | undefined,
): AsyncGenerator<Item[]> {
  let round: Item[] = [];
  let bytes = 0;
  // A short first round puts the threads to work while the walk goes on.
  let limit = filesPerBatch;
  for await (const entry of entries) {
    throwIfInterrupted(signal);
    bytes += entry.size ?? 0;
    if (round.push(entry) < limit && bytes < bytesPerRound) continue;
    yield round;
    round = [];
    bytes = 0;
    limit = filesPerRound;
  }
  if (round.length > 0) yield round;
}

/** Largest first, so that no thread is left alone with a large file at the end. */
function* batchesOf<Item extends Sized>(files: Item[], threads: number | undefined): Generator<Item[]> {
  const fairShare = threads ? files.reduce((sum, { size = 0 }) => sum + size, 0) / threads : 0;
  // Few threads are kept as busy by larger batches, and wait less often for the next.
  const mostFiles = Math.max(filesPerBatch, threads ? files.length / (2 * threads) : 0);
  const mostBytes = Math.max(bytesPerBatch, Math.min(fairShare / 2, 4 * bytesPerBatch));
  let batch: Item[] = [];
  let bytes = 0;
  for (const file of files.sort((left, right) => (right.size ?? 0) - (left.size ?? 0))) {
    bytes += file.size ?? 0;
    const fillsLanes = batch.push(file) % laneCount !== 0 && bytes < 0.75 * fairShare;
    if (batch.length < mostFiles && (bytes < mostBytes || fillsLanes)) continue;
    yield batch;
    batch = [];
    bytes = 0;
  }
  if (batch.length > 0) yield batch;
}
