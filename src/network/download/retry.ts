import { setTimeout as delay } from "node:timers/promises";
import { FetchFailure } from "./failure.ts";
import type { Sleep } from "./types.ts";

const firstBackOffSeconds = 0.5;
const longestBackOffSeconds = 30;
const longestRetryAfterSeconds = 300;

export interface RetryPolicy {
  attempts: number;
  sleep?: Sleep;
  signal?: AbortSignal;
}

const realSleep: Sleep = (milliseconds, signal) => delay(milliseconds, undefined, { signal });

export async function withRetries<T>(attempt: () => Promise<T>, policy: RetryPolicy): Promise<T> {
  const { attempts, sleep = realSleep, signal } = policy;
  for (let made = 1; ; made++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof FetchFailure && error.details.transient)) throw error;
      if (made >= attempts) throw made === 1 ? error : amended(error, `after ${made} attempts`);
      const asked = error.details.retryAfterSeconds ?? 0;
      // Coming back sooner than asked would only prolong a rate limit.
      if (asked > longestRetryAfterSeconds) {
        throw amended(error, `and asks for a wait of ${asked} s, over the limit of ${longestRetryAfterSeconds} s`);
      }
      const backOff = Math.min(firstBackOffSeconds * 2 ** (made - 1), longestBackOffSeconds);
      await sleep(Math.max(asked, backOff) * 1000, signal);
    }
  }
}

function amended(failure: FetchFailure, remark: string): FetchFailure {
  return new FetchFailure(`${failure.message}, ${remark}`, failure.details);
}
