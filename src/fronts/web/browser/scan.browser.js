// Turns files into rows: walks what was dropped, hashes in workers, and asks the server about the digests.
import { post } from "./common.browser.js";

const filesPerTask = 32;
const lookupsPerRequest = 500;
const lookupSeconds = 120;
const verdicts = ["good", "known", "unknown", "bad"];

/** Gives `{ path, file }` for each file at or below a dropped entry, and `{ path, error }` for what cannot be opened. */
export async function walk(entry, found, signal) {
  const path = entry.fullPath.replace(/^\//, "");
  try {
    if (entry.isFile) return found({ path, file: await new Promise((...settle) => entry.file(...settle)) });
    const reader = entry.createReader();
    // Each call gives only the next few entries.
    for (;;) {
      const entries = await new Promise((...settle) => reader.readEntries(...settle));
      if (entries.length === 0 || signal.aborted) return;
      await Promise.all(entries.map((inner) => walk(inner, found, signal)));
    }
  } catch (error) {
    found({ path, error: `Cannot open it: it is protected, is gone or has a name that is not UTF-8 (${error.name}).` });
  }
}

/** Every item ends as exactly one row: with the server's verdict, or with the verdict "error" and the reason. */
export async function scan(items, { signal, onRow, onProgress }) {
  const waiting = [];
  const unfinished = new Set(items);
  const finish = (item, outcome) => {
    if (unfinished.delete(item)) onRow({ path: item.path, size: item.size, ...item.digests, ...outcome });
  };
  const fail = (item, error) => finish(item, { verdict: "error", error });
  let askedAt = performance.now();

  async function ask() {
    const batch = waiting.splice(0, lookupsPerRequest);
    askedAt = performance.now();
    try {
      const limit = AbortSignal.any([signal, AbortSignal.timeout(lookupSeconds * 1000)]);
      const { answers } = await post("/check", { files: batch.map(({ digests }) => digests) }, limit);
      if (answers.length !== batch.length) throw new Error("the answer is incomplete");
      for (const [at, answer] of answers.entries()) {
        if (verdicts.includes(answer.verdict)) finish(batch[at], answer);
        else fail(batch[at], `The lookup failed: ${answer.error}`);
      }
    } catch (error) {
      if (!signal.aborted) for (const item of batch) fail(item, `The lookup failed: ${error.message}`);
    }
  }

  function hash(worker, task) {
    const { promise, resolve, reject } = Promise.withResolvers();
    let at = 0;
    let counted = 0;
    worker.onerror = () => reject(new Error("the hashing worker failed"));
    worker.onmessage = ({ data: { read, digests, size, error } }) => {
      const item = task[at];
      onProgress((read ?? item.file.size) - counted);
      counted = read ?? 0;
      if (read !== undefined) return;
      if (error) fail(item, error);
      else waiting.push(Object.assign(item, { digests, size }));
      if (++at === task.length) resolve();
    };
    worker.postMessage(task.map(({ file }) => file));
    return promise;
  }

  for (const item of items) if (item.error) fail(item, item.error);
  const files = items.filter(({ file }) => file);
  const workerCount = Math.min(4, navigator.hardwareConcurrency || 2, files.length);
  const taskSize = Math.min(filesPerTask, Math.ceil(files.length / workerCount / 4));
  const workers = [];
  let taken = 0;

  async function work() {
    const worker = new Worker(new URL("hasher.browser.js", import.meta.url));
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
