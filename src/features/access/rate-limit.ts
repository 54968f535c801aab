import { TooManyRequests } from "./throttle.ts";

/** A token bucket per key. A caller may spend one second's requests at once. */
export class RateLimit {
  readonly #buckets = new Map<string, { tokens: number; at: number }>();

  spend(keyId: string, perSecond: number): void {
    const now = performance.now();
    let bucket = this.#buckets.get(keyId);
    if (!bucket) {
      bucket = { tokens: perSecond, at: now };
      this.#buckets.set(keyId, bucket);
    }
    bucket.tokens = Math.min(perSecond, bucket.tokens + ((now - bucket.at) * perSecond) / 1000);
    bucket.at = now;
    if (bucket.tokens < 1) throw new TooManyRequests(`the limit is ${perSecond} requests a second`, 1);
    bucket.tokens--;
  }
}
