import { LinkedSet } from "./linked-set.ts";

interface Block<Value> {
  key: string;
  value?: Value;
  weight: number;
  /** A ghost was evicted, and is remembered only so that its next use can be seen to come soon. */
  state: "hot" | "cold" | "ghost";
}

export interface LirsOptions {
  /** In the unit of the weights. */
  capacity: number;
  /** Kept whatever they weigh. */
  minEntries?: number;
  /** Ghosts per resident entry. The paper keeps them all. */
  historyPerEntry?: number;
  onEvict?(key: string): void;
}

/**
 * LIRS (Jiang and Zhang, SIGMETRICS 2002), with weights. Entries that are used again soon are hot and stay; the rest
 * pass through a small cold queue, so that one scan of a disk cannot flush the cache.
 */
export class Lirs<Value> {
  readonly #blocks = new Map<string, Block<Value>>();
  readonly #stack = new LinkedSet<Block<Value>>();
  readonly #cold = new LinkedSet<Block<Value>>();
  readonly #ghosts = new LinkedSet<Block<Value>>();
  readonly #hotCapacity: number;
  #hotWeight = 0;
  #lastKey: string | undefined;
  weight = 0;

  constructor(private readonly options: LirsOptions) {
    this.#hotCapacity = options.capacity - Math.max(2, Math.floor(options.capacity / 100));
  }

  get size(): number {
    return this.#blocks.size - this.#ghosts.size;
  }

  get(key: string): Value | undefined {
    const block = this.#blocks.get(key);
    if (!block || block.state === "ghost") return undefined;
    // Two uses in a row say nothing about reuse.
    if (key === this.#lastKey) return block.value;
    this.#lastKey = key;
    if (block.state === "cold" && this.#stack.has(block)) this.#heat(block);
    else this.#stack.touch(block);
    if (block.state === "cold") this.#cold.touch(block);
    this.#prune();
    return block.value;
  }

  set(key: string, value: Value, weight = 1): void {
    if (this.#blocks.get(key)?.state !== "ghost") this.delete(key);
    const { capacity, minEntries = 1, historyPerEntry = 2 } = this.options;
    while (this.weight + weight > capacity && this.size >= minEntries) this.#evict();
    const ghost = this.#blocks.get(key);
    const block: Block<Value> = Object.assign(ghost ?? { key }, { value, weight, state: "cold" as const });
    this.#blocks.set(key, block);
    this.#ghosts.delete(block);
    this.weight += weight;
    this.#lastKey = key;
    if (ghost || this.#hotWeight + weight <= this.#hotCapacity) this.#heat(block);
    else {
      this.#stack.touch(block);
      this.#cold.touch(block);
    }
    while (this.#ghosts.size > historyPerEntry * this.size) this.#forget(this.#ghosts.oldest as Block<Value>);
    this.#prune();
  }

  delete(key: string): void {
    const block = this.#blocks.get(key);
    if (!block) return;
    if (block.state !== "ghost") this.weight -= block.weight;
    if (block.state === "hot") this.#hotWeight -= block.weight;
    this.#forget(block);
    this.#prune();
  }

  /** Without counting as a use. */
  *entries(): Generator<[string, Value]> {
    for (const { key, value, state } of this.#blocks.values()) if (state !== "ghost") yield [key, value as Value];
  }

  #heat(block: Block<Value>): void {
    this.#cold.delete(block);
    this.#stack.touch(block);
    block.state = "hot";
    this.#hotWeight += block.weight;
    while (this.#hotWeight > Math.max(0, this.#hotCapacity)) this.#coolOldest();
  }

  #coolOldest(): void {
    this.#prune();
    const block = this.#stack.oldest as Block<Value>;
    this.#stack.delete(block);
    this.#cold.touch(block);
    block.state = "cold";
    this.#hotWeight -= block.weight;
  }

  #evict(): void {
    if (this.#cold.size === 0) this.#coolOldest();
    const block = this.#cold.oldest as Block<Value>;
    this.#cold.delete(block);
    this.weight -= block.weight;
    block.state = "ghost";
    block.value = undefined;
    if (this.#stack.has(block)) this.#ghosts.touch(block);
    else this.#blocks.delete(block.key);
    this.options.onEvict?.(block.key);
  }

  /** The bottom of the stack is always hot: what lies below the oldest hot entry cannot become hot by its next use. */
  #prune(): void {
    for (let block = this.#stack.oldest; block && block.state !== "hot"; block = this.#stack.oldest) {
      if (block.state === "ghost") this.#forget(block);
      else this.#stack.delete(block);
    }
  }

  #forget(block: Block<Value>): void {
    for (const list of [this.#stack, this.#cold, this.#ghosts]) list.delete(block);
    this.#blocks.delete(block.key);
  }
}
