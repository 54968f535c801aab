import type { Driver } from "unstorage";
import type { LookupProvider } from "../../features/lookup/index.ts";
import type { TagQueryProvider } from "../../features/search/index.ts";
import type { Catalog, Database } from "../../storage/catalog/index.ts";

/** Implementations of one's own. `knowngood/contracts` has the suite that each must pass. */
export interface Extensions {
  /** By URL scheme. */
  catalog?: Record<string, (url: string) => Promise<Database>>;
  /** By URL scheme, the path of a module whose default export makes a `BlobDriver` of a URL. Worker threads load it too. */
  store?: Record<string, string>;
  /** By the name under which an admin can select it. */
  lookup?: Record<string, (catalog: Catalog) => LookupProvider>;
  tagQuery?: Record<string, (catalog: Catalog) => TagQueryProvider>;
  /** Any unstorage driver, as a tier behind the memory. */
  cache?: Record<string, () => Driver>;
}
