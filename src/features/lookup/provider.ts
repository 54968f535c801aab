import { cautionOf, verdictOf } from "../../domain/index.ts";
import type { Catalog } from "../../storage/catalog/index.ts";

/** The lookup port. The catalog itself is one. */
export interface LookupProvider {
  /**
   * For each digest, in lower-case hex, the caution of its most cautious record: 1 `good`, 2 `known`, 3 `unknown`,
   * 4 `bad`, or 0 if it has none. An empty text has none. An outage throws.
   */
  cautionsOf(digests: readonly string[]): Promise<Uint8Array>;
}

/** By whole records, which a cache holds for the other routes too. */
export function fromRecords(catalog: Pick<Catalog, "recordsOf">): LookupProvider {
  return {
    cautionsOf: async (digests) =>
      Uint8Array.from(await catalog.recordsOf(digests), (records) =>
        records.reduce((most, { tags }) => (tags ? Math.max(most, cautionOf(verdictOf(tags))) : most), 0),
      ),
  };
}
