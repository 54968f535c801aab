import { hasCode, printable, quoted, tagSetOf } from "../../../domain/index.ts";
import { placeProblems, problemAt } from "../problems.ts";
import { badList, isProblem, type ListItem, type ListProblem, type ListProduct, type Reading } from "../types.ts";
import { chooseLists } from "./packaging.ts";
import type { Context, Source } from "./source.ts";

export interface Member {
  path: string;
  size: number;
  source: Source;
}

/** Reads a member of any format. It is handed in, because it is also what finds the zips. */
export type SourceReader = (source: Source, context: Context) => Promise<Reading>;

/** Reads the lists of a zip or a folder as one list. The first usable one gives the format and the name. */
export async function readMembers(members: Member[], context: Context, read: SourceReader): Promise<Reading> {
  const waiting = await chooseLists(members, context);
  const unusable: ListProblem[] = [];

  async function openNext(): Promise<{ path: string; reading: Reading; resources: AsyncDisposableStack } | undefined> {
    for (let member = waiting.shift(); member; member = waiting.shift()) {
      const resources = context.resources.use(new AsyncDisposableStack());
      try {
        return { path: member.path, reading: await read(member.source, { ...context, resources }), resources };
      } catch (error) {
        if (!hasCode(error, "BAD_LIST")) throw error;
        unusable.push({ ...problemAt(0, member.path, error.message), member: printable(member.path) });
        await resources.disposeAsync();
      }
    }
    return undefined;
  }

  const first = await openNext();
  if (!first) {
    const [reason] = unusable;
    throw badList(reason ? `${reason.member}: ${reason.message}` : "the archive holds no hash list");
  }
  const { format, name, delta, products } = first.reading;
  const shareProducts = waiting.length > 0 ? productSharer() : undefined;

  async function* batches(): AsyncGenerator<ListItem[]> {
    for (let current = first; current; current = await openNext()) {
      if (current !== first && (delta || current.reading.delta)) {
        throw badList(`${quoted(current.path)} is packed with another list, but a delta must be imported by itself`);
      }
      yield unusable.splice(0);
      for await (const batch of current.reading.batches) {
        shareProducts?.(batch, current.path);
        yield placeProblems(batch, current.path);
      }
      await current.resources.disposeAsync();
    }
    yield unusable;
  }
  return { format, name, delta, products, batches: batches() };
}

/** Members number their products by themselves. One key and name is one product; another name gets another key. */
function productSharer(): (batch: ListItem[], member: string) => void {
  const byIdentity = new Map<string, ListProduct>();
  const takenKeys = new Set<string>();
  const shared = new WeakMap<ListProduct, ListProduct>();

  function share(product: ListProduct, member: string): ListProduct {
    const identity = JSON.stringify([product.key, product.name, tagSetOf(product.tags)]);
    const key = takenKeys.has(product.key) ? `${product.key}@${member}` : product.key;
    const result = byIdentity.get(identity) ?? { ...product, key };
    takenKeys.add(product.key);
    byIdentity.set(identity, result);
    shared.set(product, result);
    return result;
  }
  return (batch, member) => {
    for (const item of batch) {
      if (!isProblem(item) && item.product) item.product = shared.get(item.product) ?? share(item.product, member);
    }
  };
}
