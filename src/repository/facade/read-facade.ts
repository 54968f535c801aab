import type { Log, Page, PageRequest } from "../../domain/index.ts";
import type { Keys } from "../../features/access/index.ts";
import type { Verdicts } from "../../features/lookup/index.ts";
import { keyAfter, pageOf, pageSize } from "../../storage/catalog/index.ts";
import { type ReadServices, readsOn } from "../reads.ts";
import type { PackageChange, Reads } from "../types.ts";
import { type Records, recordsOn } from "./records.ts";

/** The part that needs only the catalog and web APIs, and so also runs at the edge. */
export interface ReadFacade {
  log: Log;
  keys: Pick<Keys, "callerWith" | "list">;
  /** Not wrapped, so that the hot path pays nothing for the facade. */
  verdicts: Pick<Verdicts, "one" | "many" | "lines" | "cautions" | "answered">;
  reads: Reads;
  records: Records;
  diffPage(before: string, after: string, page: PageRequest): Promise<Page<PackageChange>>;
}

export function readFacadeOn(services: ReadServices & { keys: Keys; log: Log }): ReadFacade {
  const { log, keys, verdicts } = services;
  const reads = readsOn(services);
  return {
    log,
    keys,
    verdicts,
    reads,
    records: recordsOn(services),
    diffPage: (before, after, page) => pageByPosition(reads.packages.diff(before, after), page),
  };
}

async function pageByPosition<Item>(items: AsyncIterable<Item>, page: PageRequest): Promise<Page<Item>> {
  const size = pageSize(page);
  const [skip] = keyAfter(page, 0);
  const rows: { position: number; item: Item }[] = [];
  let position = 0;
  for await (const item of items) {
    position++;
    if (position > skip) rows.push({ position, item });
    if (rows.length > size) break;
  }
  return pageOf(
    rows,
    size,
    (row) => [row.position],
    (row) => row.item,
  );
}
