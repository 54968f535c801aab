import { dlopen, ptr } from "bun:ffi";

const hugePageAdvice = 14;
const worthItFromBytes = 8 * 2 ** 20;

let advise: ((address: number, length: number, advice: number) => number) | null | undefined;

/**
 * Asks Linux to back this memory with huge pages as it is first touched. With small ones, every probe of a large index
 * also misses the processor's cache of addresses. It is only advice: elsewhere, or if refused, nothing changes.
 */
export function preferHugePages(memory: Uint8Array): void {
  if (process.platform !== "linux" || memory.length < worthItFromBytes) return;
  if (advise === undefined) {
    try {
      advise = dlopen("libc.so.6", { madvise: { args: ["usize", "usize", "i32"], returns: "i32" } }).symbols.madvise;
    } catch {
      advise = null;
    }
  }
  advise?.(ptr(memory), memory.length, hugePageAdvice);
}
