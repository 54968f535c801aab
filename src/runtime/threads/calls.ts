import { type Failure, KnownGoodError, toFailure } from "../../domain/index.ts";

/** The functions that a worker offers. Each takes one value and may report along the way. */
export type Calls = Record<string, (input: never, report: never) => unknown>;

type Input<Call> = Call extends (input: infer Value, report: never) => unknown ? Value : never;
type Output<Call> = Call extends (...args: never[]) => infer Value ? Awaited<Value> : never;
type Report<Call> = Call extends (input: never, report: (event: infer Event) => Promise<void>) => unknown
  ? (event: Event) => void | Promise<void>
  : never;

type ToWorker = { id: number; name: string; input: unknown } | { id: number; heard: true; failure?: Failure };
type FromWorker = { id: number; output?: unknown; failure?: Failure } | { id: number; event: unknown };

interface Waiter {
  resolve(output: unknown): void;
  reject(error: Error): void;
  onReport?(event: unknown): void | Promise<void>;
}

/** A worker thread, called like a set of async functions. It keeps the process alive only while a call is open. */
export class Thread<Offered extends Calls> {
  readonly #worker: Bun.Worker;
  readonly #waiters = new Map<number, Waiter>();
  #lastId = 0;
  #ended: KnownGoodError | undefined;

  /** `smol` collects garbage sooner. */
  constructor(entry: URL, options?: { smol?: boolean }) {
    this.#worker = new Worker(entry, options as WorkerOptions) as unknown as Bun.Worker;
    this.#worker.onmessage = ({ data }) => this.#receive(data);
    this.#worker.onerror = ({ message }) => this.end(new KnownGoodError("INTERNAL", `a worker failed: ${message}`));
    this.#worker.addEventListener("close", () => this.end(new KnownGoodError("INTERNAL", "a worker stopped")));
    this.#worker.unref();
  }

  get ended(): boolean {
    return this.#ended !== undefined;
  }

  /** The worker waits for `onReport` to settle, which is what keeps a fast producer from filling the memory. */
  call<Name extends keyof Offered & string>(
    name: Name,
    input: Input<Offered[Name]>,
    onReport?: Report<Offered[Name]>,
  ): Promise<Output<Offered[Name]>> {
    if (this.#ended) return Promise.reject(this.#ended);
    return new Promise((resolve, reject) => {
      const id = ++this.#lastId;
      this.#worker.postMessage({ id, name, input } satisfies ToWorker);
      this.#waiters.set(id, { resolve, reject, onReport } as Waiter);
      this.#worker.ref();
    });
  }

  end(reason = new KnownGoodError("INTERRUPTED", "the repository was closed")): void {
    if (this.#ended) return;
    this.#ended = reason;
    this.#worker.terminate();
    for (const waiter of this.#waiters.values()) waiter.reject(reason);
    this.#waiters.clear();
  }

  async #receive(message: FromWorker): Promise<void> {
    const waiter = this.#waiters.get(message.id);
    if (!waiter) return;
    if ("event" in message) {
      let failure: Failure | undefined;
      try {
        await waiter.onReport?.(message.event);
      } catch (error) {
        failure = toFailure(error);
      }
      if (!this.#ended) this.#worker.postMessage({ id: message.id, heard: true, failure } satisfies ToWorker);
      return;
    }
    this.#waiters.delete(message.id);
    if (this.#waiters.size === 0) this.#worker.unref();
    if (message.failure) waiter.reject(new KnownGoodError(message.failure.code, message.failure.message));
    else waiter.resolve(message.output);
  }
}

/** The worker's side of a `Thread`. A call may have one report under way at a time. */
export function answerCalls(calls: Calls): void {
  const scope = globalThis as unknown as Bun.Worker;
  const reporting = new Map<number, (failure?: Failure) => void>();
  const send = (message: FromWorker): void => scope.postMessage(message);
  scope.onmessage = async ({ data }: { data: ToWorker }) => {
    const { id } = data;
    if ("heard" in data) return reporting.get(id)?.(data.failure);
    const report = (event: unknown): Promise<void> =>
      new Promise((resolve, reject) => {
        reporting.set(id, (failure) =>
          failure ? reject(new KnownGoodError(failure.code, failure.message)) : resolve(),
        );
        send({ id, event });
      });
    try {
      send({ id, output: await calls[data.name]?.(data.input as never, report as never) });
    } catch (error) {
      send({ id, failure: toFailure(error) });
    } finally {
      reporting.delete(id);
    }
  };
}
