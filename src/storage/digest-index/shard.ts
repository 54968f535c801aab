import { KnownGoodError, nextTurn } from "../../domain/index.ts";

// biome-ignore format: a list of names
const constantNames = [
  "BATCH", "BATCH_COUNT", "CAPACITY", "CONSUMED", "COUNT", "DEAD", "INPUT", "INPUT_SIZE", "ITEM_SIZE", "OUTPUT", "RECORDS",
  "REQUESTED", "SEED", "VALUE",
] as const;

export type Offsets = Record<(typeof constantNames)[number], number>;

/** The functions of wasm/digest-index.ts, which documents them. */
interface Kernel {
  memory: WebAssembly.Memory;
  decodeQuery(index: number, start: number, end: number): void;
  decodeLines(length: number): number;
  decodeEntries(length: number, isLast: boolean): number;
  probe(count: number): void;
  renderVerdicts(count: number): number;
  renderCautions(count: number): number;
  update(count: number, search: boolean, isLastShard: boolean): number;
  append(count: number): void;
  resize(capacity: number): number;
  enter(from: number, to: number): void;
  takeRequested(from: number, to: number, forget: boolean): number;
}

const pageSize = 65536;
const recordsPerTurn = 32_768;

/** One WASM instance with its memory. */
export class Shard {
  readonly kernel: Kernel;
  readonly at: Offsets;
  bytes!: Uint8Array;
  input!: Uint8Array;
  #words!: Uint32Array;

  constructor(
    module: WebAssembly.Module,
    private readonly onGrown?: (memory: Uint8Array) => void,
  ) {
    const { exports } = new WebAssembly.Instance(module);
    this.kernel = exports as unknown as Kernel;
    const offsets = constantNames.map((name) => [name, (exports[name] as WebAssembly.Global).value]);
    this.at = Object.fromEntries(offsets);
    this.kernel.resize(0);
    this.#lookAtMemory();
    crypto.getRandomValues(this.bytes.subarray(this.at.SEED, this.at.SEED + 8));
  }

  /** The u32 at an offset before the records. */
  word(offset: number): number {
    return this.#words[offset >> 2] as number;
  }

  get count(): number {
    return this.word(this.at.COUNT);
  }

  output(length: number): Uint8Array {
    return this.bytes.subarray(this.at.OUTPUT, this.at.OUTPUT + length);
  }

  takeBatch(from: Shard, count: number): void {
    const { BATCH, ITEM_SIZE } = this.at;
    if (from !== this) this.bytes.set(from.bytes.subarray(BATCH, BATCH + count * ITEM_SIZE), BATCH);
  }

  /** The shard answers wrongly until this has returned. */
  async resize(capacity: number): Promise<void> {
    if (!this.kernel.resize(capacity)) throw new KnownGoodError("INTERNAL", "the digest index got no more memory");
    this.#lookAtMemory();
    for (let from = 0; from < this.count; from += recordsPerTurn) {
      this.kernel.enter(from, Math.min(from + recordsPerTurn, this.count));
      await nextTurn();
    }
  }

  /** Makes room for a snapshot's bytes. */
  growTo(byteLength: number): void {
    this.kernel.memory.grow(Math.ceil((byteLength - this.bytes.length) / pageSize));
    this.#lookAtMemory();
  }

  #lookAtMemory(): void {
    const { buffer } = this.kernel.memory;
    this.bytes = new Uint8Array(buffer);
    this.onGrown?.(this.bytes);
    this.input = this.bytes.subarray(this.at.INPUT, this.at.INPUT + this.at.INPUT_SIZE);
    this.#words = new Uint32Array(buffer, 0, this.at.RECORDS >> 2);
  }
}
