export const sampleSeconds = 5;
export const samplesKept = 120;

type Counters = Record<string, number>;

const sampleOf = (counters: Counters) => ({
  at: performance.now(),
  total: Object.values(counters).reduce((sum, count) => sum + count, 0),
});

/** Samples the verdict routes' own counters, so that those routes do no work for the overview. */
export class LookupRate {
  readonly #samples: ReturnType<typeof sampleOf>[] = [];

  constructor(private readonly counters: Counters) {
    this.#sample();
    // The timer must keep neither the process nor a closed repository alive.
    const self = new WeakRef(this);
    const timer = setInterval(() => {
      const rate = self.deref();
      if (rate) rate.#sample();
      else clearInterval(timer);
    }, sampleSeconds * 1000).unref();
  }

  /** Hashes a second: between samples, oldest first, and over the last minute. */
  read(): { series: number[]; lastMinute: number; total: number } {
    const samples = this.#samples;
    const now = sampleOf(this.counters);
    const between = (from: typeof now, to: typeof now): number =>
      ((to.total - from.total) * 1000) / Math.max(1000, to.at - from.at);
    return {
      series: samples.slice(1).map((sample, at) => between(samples[at] ?? sample, sample)),
      lastMinute: between(samples.find(({ at }) => now.at - at <= 60_000) ?? now, now),
      total: now.total,
    };
  }

  #sample(): void {
    if (this.#samples.push(sampleOf(this.counters)) > samplesKept) this.#samples.shift();
  }
}
