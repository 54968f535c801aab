export interface Random {
  (): number;
  below(count: number): number;
  pick<Item>(items: readonly Item[]): Item;
  some<Item>(items: readonly Item[], share?: number): Item[];
}

export function seededRandom(seed: number): Random {
  let state = seed * 7919 + 1;
  const random = (): number => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const below = (count: number): number => Math.floor(random() * count);
  return Object.assign(random, {
    below,
    pick: <Item>(items: readonly Item[]): Item => items[below(items.length)] as Item,
    some: <Item>(items: readonly Item[], share = 0.3): Item[] => items.filter(() => random() < share),
  });
}
