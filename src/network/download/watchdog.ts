import { KnownGoodError } from "../../domain/index.ts";
import { FetchFailure, networkFailure } from "./failure.ts";

export interface Patience {
  stallSeconds: number;
  signal?: AbortSignal;
}

const longestTimerMilliseconds = 2 ** 31 - 1;

/**
 * Waits for one step on the network: a look-up, the headers or the next chunk. Each step has the full time, so a slow
 * download goes on for as long as bytes arrive, and time spent writing to disk never counts as a stall.
 */
export async function watched<T>(step: () => Promise<T>, { stallSeconds, signal }: Patience): Promise<T> {
  signal?.throwIfAborted();
  const { promise: givenUp, reject } = Promise.withResolvers<never>();
  const onStall = (): void =>
    reject(new FetchFailure(`nothing arrived for ${stallSeconds} s (fetch.stall_seconds)`, { transient: true }));
  const timer = setTimeout(onStall, Math.min(stallSeconds * 1000, longestTimerMilliseconds));
  signal?.addEventListener("abort", reject);
  try {
    return await Promise.race([step(), givenUp]);
  } catch (error) {
    signal?.throwIfAborted();
    throw error instanceof KnownGoodError ? error : networkFailure(error);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", reject);
  }
}
