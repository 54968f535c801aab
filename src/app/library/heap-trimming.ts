import { fullGC } from "bun:jsc";

// The runtime collects old garbage only once there is about as much of it as the heap holds alive.

const largeFromBytes = 256 * 2 ** 20;

/** Collects whenever the process, apart from `heldBytes`, has grown by `allowedGrowth`. */
function trimHeap(everyMs: number, heldBytes: () => number, allowedGrowth: (resident: number) => number): Disposable {
  let lowest = Number.POSITIVE_INFINITY;
  const timer = setInterval(() => {
    const resident = process.memoryUsage.rss();
    const rest = resident - heldBytes();
    lowest = Math.min(lowest, rest);
    if (rest - lowest < allowedGrowth(resident)) return;
    fullGC();
    // What was freed goes back to the system over the next moments.
    lowest = rest;
  }, everyMs);
  timer.unref();
  return { [Symbol.dispose]: () => clearInterval(timer) };
}

/** The digest index counts as part of the heap. A collection pauses the server for some 30 ms. */
export function trimHeapBesideIndex(indexBytes: () => number): Disposable {
  return trimHeap(1000, indexBytes, () =>
    indexBytes() < largeFromBytes ? Number.POSITIVE_INFINITY : indexBytes() / 8,
  );
}

/** For a command that keeps a little of each of very many files. */
export function trimGrowingHeap(): Disposable {
  const allowedGrowth = (resident: number): number =>
    resident < largeFromBytes ? Number.POSITIVE_INFINITY : resident / 32;
  return trimHeap(50, () => 0, allowedGrowth);
}
