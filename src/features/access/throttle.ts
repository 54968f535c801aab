import { KnownGoodError } from "../../domain/index.ts";

const remembered = 10_000;
const forgottenAfterMs = 15 * 60_000;

/** Slows guessing: after `free` failures a subject waits a second, then twice as long each time, up to 15 minutes. */
export class Throttle {
  readonly #failures = new Map<string, { count: number; at: number }>();

  constructor(private readonly free: number) {}

  /** Counts the attempt as failed until `forgive` says otherwise, so that many at once gain nothing. */
  attempt(subject: string): void {
    const now = Date.now();
    const last = this.#failures.get(subject);
    const { count, at } = last && now - last.at < 2 * forgottenAfterMs ? last : { count: 0, at: 0 };
    const waitMs = count < this.free ? 0 : at + Math.min(forgottenAfterMs, 1000 * 2 ** (count - this.free)) - now;
    if (waitMs > 0) throw new TooManyRequests("too many failed attempts", Math.ceil(waitMs / 1000));
    this.#failures.delete(subject);
    this.#failures.set(subject, { count: count + 1, at: now });
    if (this.#failures.size > remembered) this.#failures.delete(this.#failures.keys().next().value as string);
  }

  /** Takes back one attempt, or with `all` every one. */
  forgive(subject: string, all: boolean): void {
    const last = this.#failures.get(subject);
    if (all || !last || --last.count <= 0) this.#failures.delete(subject);
  }
}

export class TooManyRequests extends KnownGoodError {
  constructor(
    reason: string,
    readonly retryAfterSeconds: number,
  ) {
    super("RATE_LIMITED", `${reason}; try again in ${retryAfterSeconds} s`);
  }
}
