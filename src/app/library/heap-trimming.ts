import { fullGC } from "bun:jsc";

const largeFromBytes = 256 * 2 ** 20;

/**
 * The runtime counts the digest index as part of the heap, and collects old garbage only once there is about as much
 * again. This collects when the rest of the process has grown by an eighth of the index, which pauses it for some 30 ms.
 */
export function trimHeapBesideIndex(indexBytes: () => number): Disposable {
  let lowest = Number.POSITIVE_INFINITY;
  const timer = setInterval(() => {
    const index = indexBytes();
    const rest = process.memoryUsage.rss() - index;
    lowest = Math.min(lowest, rest);
    if (index < largeFromBytes || rest - lowest < index / 8) return;
    fullGC();
    // What was freed goes back to the system over the next moments.
    lowest = rest;
  }, 1000);
  timer.unref();
  return { [Symbol.dispose]: () => clearInterval(timer) };
}
