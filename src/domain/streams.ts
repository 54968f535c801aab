import { KnownGoodError } from "./errors.ts";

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

export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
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

/** Pulls from the pieces as the stream is read. Each piece must be the reader's to keep. */
export function streamOf(pieces: AsyncIterable<Uint8Array>): ReadableStream<Uint8Array> {
  const iterator = pieces[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await iterator.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: async () => void (await iterator.return?.()),
  });
}

/** The values of newline-delimited JSON, a batch per piece. */
export async function* jsonLines(body: ByteStream, maxLineLength = 2 ** 24): AsyncGenerator<unknown[]> {
  const decoder = new TextDecoder();
  let rest = "";
  let number = 0;
  const parse = (line: string): unknown[] => {
    number++;
    try {
      return line.trim() === "" ? [] : [JSON.parse(line)];
    } catch {
      throw new KnownGoodError("BAD_REQUEST", `line ${number} is not JSON`);
    }
  };
  for await (const piece of body) {
    const lines = (rest + decoder.decode(piece, { stream: true })).split("\n");
    rest = lines.pop() as string;
    if (rest.length > maxLineLength)
      throw new KnownGoodError("LIMIT_EXCEEDED", `a line is longer than ${maxLineLength} characters`);
    for (const some of slicesOf(lines, 2000)) yield some.flatMap(parse);
  }
  yield parse(rest);
}
