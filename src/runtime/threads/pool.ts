import { type Calls, Thread } from "./calls.ts";

/** Up to `size` threads, started as work needs them and lent to one task at a time, first come first served. */
export class ThreadPool<Offered extends Calls> {
  readonly #all = new Set<Thread<Offered>>();
  readonly #idle: Thread<Offered>[] = [];
  readonly #waiting: ((thread: Thread<Offered>) => void)[] = [];
  #closed = false;

  constructor(
    private readonly entry: URL,
    readonly size: number,
    private readonly options?: { smol?: boolean },
  ) {}

  get idle(): readonly Thread<Offered>[] {
    return this.#idle;
  }

  /** Starts the threads ahead of their first task, so that they load while the caller does. */
  warmUp(count = this.size): void {
    while (this.#all.size < Math.min(count, this.size)) this.#idle.push(this.#start());
  }

  async run<Result>(task: (thread: Thread<Offered>) => Promise<Result>): Promise<Result> {
    let thread = this.#idle.pop();
    if (!thread && this.#all.size < this.size) thread = this.#start();
    thread ??= await new Promise<Thread<Offered>>((resolve) => this.#waiting.push(resolve));
    if (thread.ended && !this.#closed) {
      this.#all.delete(thread);
      thread = this.#start();
    }
    try {
      return await task(thread);
    } finally {
      const next = this.#waiting.shift();
      if (next) next(thread);
      else this.#idle.push(thread);
    }
  }

  close(): void {
    this.#closed = true;
    for (const thread of this.#all) thread.end();
  }

  #start(): Thread<Offered> {
    const thread = new Thread<Offered>(this.entry, this.options);
    if (this.#closed) thread.end();
    this.#all.add(thread);
    return thread;
  }
}
