/** Bytes in pieces. A piece is only valid until the next one is pulled, so that producers can reuse a buffer. */
export type ByteStream = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface Page<Item> {
  items: Item[];
  next: string | null;
}

export interface PageRequest {
  cursor?: string;
  limit?: number;
}

export async function* itemsOf<Item>(fetchPage: (cursor?: string) => Promise<Page<Item>>): AsyncGenerator<Item> {
  let cursor: string | undefined;
  do {
    const page = await fetchPage(cursor);
    yield* page.items;
    cursor = page.next ?? undefined;
  } while (cursor);
}

export async function* inBatches<Item>(
  items: AsyncIterable<Item> | Iterable<Item>,
  size: number,
): AsyncGenerator<Item[]> {
  let batch: Item[] = [];
  for await (const item of items) {
    if (batch.push(item) < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

export function* slicesOf<Item>(items: readonly Item[], size: number): Generator<Item[]> {
  for (let at = 0; at < items.length; at += size) yield items.slice(at, at + size);
}

/** Maps in order, with up to `ahead` calls under way while the consumer works on an earlier result. */
export async function* mapAhead<Input, Output>(
  inputs: AsyncIterable<Input> | Iterable<Input>,
  ahead: number,
  map: (input: Input) => Promise<Output>,
): AsyncGenerator<Output> {
  const running: Promise<Output>[] = [];
  for await (const input of inputs) {
    running.push(awaitedLater(map(input)));
    if (running.length > ahead) yield await (running.shift() as Promise<Output>);
  }
  for (const result of running) yield await result;
}

/** Keeps a rejection from counting as unhandled until someone awaits the promise. */
export function awaitedLater<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(() => undefined);
  return promise;
}

/** Lets waiting requests and timers run. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => (typeof setImmediate === "function" ? setImmediate(resolve) : setTimeout(resolve)));
}

/** Runs the tasks that it is given one after another. */
export function oneAtATime(): <Result>(task: () => Promise<Result>) => Promise<Result> {
  let last: Promise<unknown> = Promise.resolve();
  return (task) => {
    const result = last.then(task);
    last = result.catch(() => undefined);
    return result;
  };
}

/** Makes a value on first use, and again after an attempt that failed. */
export function lazily<Value>(make: () => Promise<Value>): { (): Promise<Value>; made(): Promise<Value | undefined> } {
  let value: Promise<Value> | undefined;
  const get = (): Promise<Value> => {
    value ??= make().catch((error) => {
      value = undefined;
      throw error;
    });
    return value;
  };
  return Object.assign(get, { made: async () => value?.catch(() => undefined) });
}
