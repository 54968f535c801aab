import { throwIfInterrupted } from "../../domain/index.ts";
import type { Catalog, Database, StoredFile } from "../../storage/catalog/index.ts";
import type { StoreSite } from "../../storage/store/index.ts";

export interface Upkeep {
  catalog: Catalog;
  database: Database;
  site: StoreSite;
  scratchFolder: string;
  indexFolder: string;
}

export interface Watched {
  signal?: AbortSignal;
  onProgress?(done: { files: number; bytes: number }): void;
}

/** The name under which a catalog marks a store. A restored or copied catalog has a new one, for the two then drift apart. */
export const markOf = (catalog: Catalog): Promise<string> => catalog.secretNamed("history");

/** Why this catalog may not delete or move anything in the store, if it may not. */
export async function sharedOwnership({ catalog, site }: Upkeep): Promise<string | undefined> {
  const mine = await markOf(catalog);
  const owners = await site.owners();
  const others = owners.filter((owner) => owner !== mine).map((owner) => `catalog-${owner}`);
  if (others.length > 0)
    return `another catalog has used ${site.name}; if that one is out of use, delete ${others.join(" and ")} there`;
  return owners.length === 0 ? `this catalog has not written to ${site.name} yet` : undefined;
}

/** Pages through a query by id. */
export async function* eachFile(
  page: (afterId: number) => Promise<StoredFile[]>,
  signal?: AbortSignal,
): AsyncGenerator<StoredFile> {
  for (let files = await page(0); files.length > 0; files = await page(files.at(-1)?.id as number)) {
    for (const file of files) {
      throwIfInterrupted(signal);
      yield file;
    }
  }
}
