// Turns files into rows: walks what was dropped, hashes in workers, and asks the server about the digests.
import { asError, post } from "./common.browser.ts";
import type { CheckAnswer, Digests, HasherNews, Verdict } from "./messages.ts";

/** It has a file, or the reason why it has none. */
export interface Item {
  path: string;
  file?: File;
  error?: string;
  size?: number;
  digests?: Digests;
}

type Readable = Item & { file: File };
type Outcome = Omit<CheckAnswer, "verdict"> & { verdict: Verdict | "error" };
export type Row = Pick<Item, "path" | "size"> & Partial<Digests> & Outcome;

interface ScanOptions {
  signal: AbortSignal;
  onRow(row: Row): void;
  onProgress(moreBytes: number): void;
}

const filesPerTask = 32;
const lookupsPerRequest = 500;
const lookupSeconds = 120;
const verdicts: Verdict[] = ["good", "known", "unknown", "bad"];

/** Gives `{ path, file }` for each file at or below a dropped entry, and `{ path, error }` for what cannot be opened. */
export async function walk(entry: FileSystemEntry, found: (item: Item) => void, signal: AbortSignal): Promise<void> {
  const path = entry.fullPath.replace(/^\//, "");
  try {
    if (entry.isFile) {
      const file = await new Promise<File>((...settle) => (entry as FileSystemFileEntry).file(...settle));
      return found({ path, file });
    }
    const reader = (entry as FileSystemDirectoryEntry).createReader();
    // Each call gives only the next few entries.
    for (;;) {
      const entries = await new Promise<FileSystemEntry[]>((...settle) => reader.readEntries(...settle));
      if (entries.length === 0 || signal.aborted) return;
      await Promise.all(entries.map((inner) => walk(inner, found, signal)));
    }
  } catch (error) {
    const { name } = asError(error);
    found({ path, error: `Cannot open it: it is protected, is gone or has a name that is not UTF-8 (${name}).` });
  }
}

/** Every item ends as exactly one row: with the server's verdict, or with the verdict "error" and the reason. */
export async function scan(items: readonly Item[], { signal, onRow, onProgress }: ScanOptions): Promise<void> {
  const waiting: Item[] = [];
  const unfinished = new Set(items);
  const finish = (item: Item, outcome: Outcome): void => {
    if (unfinished.delete(item)) onRow({ path: item.path, size: item.size, ...item.digests, ...outcome });
  };
  const fail = (item: Item, error: string): void => finish(item, { verdict: "error", error });
  let askedAt = performance.now();

  async function ask(): Promise<void> {
    const batch = waiting.splice(0, lookupsPerRequest);
    askedAt = performance.now();
    try {
      const limit = AbortSignal.any([signal, AbortSignal.timeout(lookupSeconds * 1000)]);
      const files = batch.map(({ digests }) => digests);
      const { answers } = await post<{ answers: CheckAnswer[] }>("/check", { files }, limit);
      if (answers.length !== batch.length) throw new Error("the answer is incomplete");
      for (const [at, item] of batch.entries()) {
        const { verdict, ...details } = answers[at] ?? {};
        if (verdict && verdicts.includes(verdict)) finish(item, { ...details, verdict });
        else fail(item, `The lookup failed: ${details.error}`);
      }
    } catch (error) {
      if (!signal.aborted) for (const item of batch) fail(item, `The lookup failed: ${asError(error).message}`);
    }
  }

  function hash(worker: Worker, task: Readable[]): Promise<void> {
    const { promise, resolve, reject } = Promise.withResolvers<void>();
    let at = 0;
    let counted = 0;
    worker.onerror = () => reject(new Error("the hashing worker failed"));
    worker.onmessage = ({ data: news }: MessageEvent<HasherNews>) => {
      const item = task[at] as Readable;
      const read = "read" in news ? news.read : undefined;
      onProgress((read ?? item.file.size) - counted);
      counted = read ?? 0;
      if ("read" in news) return;
      if ("error" in news) fail(item, news.error);
      else waiting.push(Object.assign(item, news));
      if (++at === task.length) resolve();
    };
    worker.postMessage(task.map(({ file }) => file));
    return promise;
  }

  for (const item of items) if (item.error) fail(item, item.error);
  const files = items.filter((item): item is Readable => item.file !== undefined);
  const workerCount = Math.min(4, navigator.hardwareConcurrency || 2, files.length);
  const taskSize = Math.min(filesPerTask, Math.ceil(files.length / workerCount / 4));
  const workers: Worker[] = [];
  let taken = 0;

  async function work(): Promise<void> {
    const worker = new Worker(new URL("./hasher.browser.ts", import.meta.url));
    workers.push(worker);
    while (taken < files.length && !signal.aborted) {
      taken += taskSize;
      await hash(worker, files.slice(taken - taskSize, taken));
      if (waiting.length >= lookupsPerRequest || (waiting.length > 0 && performance.now() - askedAt > 500)) await ask();
    }
  }

  const stopped = new Promise((resolve) => signal.addEventListener("abort", resolve));
  if (!signal.aborted) await Promise.race([Promise.allSettled(Array.from({ length: workerCount }, work)), stopped]);
  for (const worker of workers) worker.terminate();
  while (waiting.length > 0 && !signal.aborted) await ask();
  const reason = signal.aborted ? "Stopped before it was checked." : "Cannot hash it: the hashing worker failed.";
  for (const item of [...unfinished]) fail(item, reason);
}
