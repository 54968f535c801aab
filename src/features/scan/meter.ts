import { interrupted } from "../../domain/index.ts";

/** Shared between threads, so that progress shows and a stop takes hold in the middle of a large file. */
export class Meter {
  readonly #cells: BigInt64Array;

  constructor(readonly memory = new SharedArrayBuffer(16)) {
    this.#cells = new BigInt64Array(memory);
  }

  get bytes(): number {
    return Number(Atomics.load(this.#cells, 0));
  }

  /** Counts bytes that were read, and throws INTERRUPTED once stopped. */
  advance(bytes: number): void {
    if (Atomics.load(this.#cells, 1)) throw interrupted();
    if (bytes > 0) Atomics.add(this.#cells, 0, BigInt(bytes));
  }

  stop(): void {
    Atomics.store(this.#cells, 1, 1n);
  }
}
