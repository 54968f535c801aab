import { awaitedLater } from "../../../domain/index.ts";

/**
 * Lets a producer that pushes be iterated. Its `offer` returns when the next item is pulled. If the consumer stops,
 * `offer` throws, and the producer has released what it holds before the iteration ends.
 */
export async function* pulled<Item>(
  produce: (offer: (item: Item) => Promise<void>) => Promise<void>,
): AsyncGenerator<Item> {
  let offered = Promise.withResolvers<{ item: Item } | undefined>();
  let taken: PromiseWithResolvers<void> | undefined;
  function offer(item: Item): Promise<void> {
    taken = Promise.withResolvers();
    offered.resolve({ item });
    return taken.promise;
  }
  const producing = awaitedLater(produce(offer).finally(() => offered.resolve(undefined)));
  try {
    for (let next = await offered.promise; next; next = await offered.promise) {
      offered = Promise.withResolvers();
      yield next.item;
      taken?.resolve();
    }
    await producing;
  } finally {
    taken?.reject(new Error("the consumer stopped"));
    await Promise.allSettled([producing]);
  }
}
