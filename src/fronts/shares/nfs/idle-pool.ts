/** Keeps a few open things between requests. One that is taken off belongs to the taker until it is put back. */
export class IdlePool<T> {
  private readonly items = new Map<string, { item: T; timer: Timer }>();

  /** `release` must not reject. */
  constructor(
    private readonly capacity: number,
    private readonly seconds: number,
    private readonly release: (item: T) => Promise<unknown>,
  ) {}

  take(key: string): T | undefined {
    const kept = this.items.get(key);
    clearTimeout(kept?.timer);
    this.items.delete(key);
    return kept?.item;
  }

  async put(key: string, item: T): Promise<void> {
    const displaced = this.items.has(key) || this.items.size < this.capacity ? key : this.items.keys().next().value;
    const released = this.drop(displaced as string);
    this.items.set(key, { item, timer: setTimeout(() => this.drop(key), this.seconds * 1000) });
    await released;
  }

  async clear(): Promise<void> {
    await Promise.all([...this.items.keys()].map((key) => this.drop(key)));
  }

  private async drop(key: string): Promise<void> {
    const item = this.take(key);
    if (item !== undefined) await this.release(item);
  }
}
