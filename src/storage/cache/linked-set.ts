interface Link<Item> {
  item: Item;
  older?: Link<Item>;
  newer?: Link<Item>;
}

/** A set in order of use. A Set has an order too, but finds its oldest item slowly after many deletions. */
export class LinkedSet<Item> {
  readonly #links = new Map<Item, Link<Item>>();
  #oldest: Link<Item> | undefined;
  #newest: Link<Item> | undefined;

  get size(): number {
    return this.#links.size;
  }

  get oldest(): Item | undefined {
    return this.#oldest?.item;
  }

  has(item: Item): boolean {
    return this.#links.has(item);
  }

  /** Adds the item as the newest, or moves it there. */
  touch(item: Item): void {
    const link = this.#links.get(item) ?? { item };
    if (this.#links.has(item)) this.#unlink(link);
    else this.#links.set(item, link);
    link.older = this.#newest;
    link.newer = undefined;
    if (this.#newest) this.#newest.newer = link;
    this.#newest = link;
    this.#oldest ??= link;
  }

  delete(item: Item): void {
    const link = this.#links.get(item);
    if (link) this.#unlink(link);
    this.#links.delete(item);
  }

  #unlink({ older, newer }: Link<Item>): void {
    if (older) older.newer = newer;
    else this.#oldest = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
  }
}
