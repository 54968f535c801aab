import type { Catalog, Database, StoredFile } from "../catalog/index.ts";
import { throwIfInterrupted } from "../domain/index.ts";
import type { StoreSite } from "../store/index.ts";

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
