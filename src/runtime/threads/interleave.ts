import { KnownGoodError } from "../../domain/index.ts";

/**
 * Turns work that reports by callback into one stream: its results, and its reports as they come. A report is
 * answered only once the reader has dealt with it, so the work cannot run ahead. If the reader leaves early, the work
 * is told to `stop`, and is waited for.
 */
export async function* interleaved<Item>(
  work: (report: (item: Item) => Promise<void>) => AsyncGenerator<Item>,
  stop: () => void,
): AsyncGenerator<Item> {
  const reports: (PromiseWithResolvers<void> & { item: Item })[] = [];
  let left: KnownGoodError | undefined;
  let wake = (): void => undefined;
  const results = work((item) => {
    if (left) return Promise.reject(left);
    const report = { item, ...Promise.withResolvers<void>() };
    reports.push(report);
    wake();
    return report.promise;
  });
  let isWaiting = false;
  const endWait = (): void => {
    isWaiting = false;
    wake();
  };
  try {
    for (;;) {
      const next = results.next();
      isWaiting = true;
      next.then(endWait, endWait);
      while (isWaiting || reports.length > 0) {
        const [report] = reports;
        if (report) {
          yield report.item;
          reports.shift()?.resolve();
        } else {
          const woken = Promise.withResolvers<void>();
          wake = woken.resolve;
          await woken.promise;
        }
      }
      const { done, value } = await next;
      if (done) return;
      yield value;
    }
  } finally {
    left = new KnownGoodError("INTERRUPTED", "the reader has left");
    for (const report of reports) report.reject(left);
    if (isWaiting) stop();
    await results.return(undefined);
  }
}
