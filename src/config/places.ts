import { join } from "node:path";
import type { Config } from "./load.ts";

export interface Places {
  catalog: string;
  store: string;
  scratch: string;
  indexes: string;
  /** What no walk may read. */
  own: string[];
}

export function placesOf({ data, ...config }: Config): Places {
  const { catalog = join(data, "catalog.db"), store = join(data, "store") } = config;
  const scratch = join(data, "tmp");
  const indexes = join(data, "index");
  return { catalog, store, scratch, indexes, own: [data, store, catalog, `${catalog}-wal`, `${catalog}-shm`] };
}
