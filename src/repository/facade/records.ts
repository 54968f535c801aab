import { type Algorithm, type Digests, disagree, type Metadata, strongestOf } from "../../domain/index.ts";
import { type Match, sightingOf } from "../../features/lookup/index.ts";
import type { Catalog, Origin } from "../../storage/catalog/index.ts";
import type { ReadServices } from "../reads.ts";

/** Records with their paths and relatives, for a front that shapes its own answers. */
export interface Records {
  /** One match per hash, in order. The hashes must be well formed. */
  match(algorithm: Algorithm, hashes: readonly string[]): Promise<Match[]>;
  /** By id: the first few origins of each match with their parents, and the metadata of those that are a set's products. */
  originsOf(matches: readonly Match[]): Promise<{ origins: Map<number, Origin>; products: Map<number, Metadata> }>;
  relativesOf: Catalog["relativesOf"];
  /** One path that each file is known under. */
  pathsOf(files: readonly Digests[]): Promise<(string | undefined)[]>;
  count(): Promise<number>;
}

export function recordsOn({ catalog, answers }: ReadServices): Records {
  return {
    match: (algorithm, hashes) =>
      answers.match(
        hashes.map((hash) => sightingOf(algorithm, hash.toLowerCase())),
        { withPath: true },
      ),
    async originsOf(matches) {
      const ids = new Set<number>();
      for (const { records } of matches)
        for (const { originIds, packageId } of records)
          for (const id of [packageId, ...originIds.slice(0, 5)]) if (id) ids.add(id);
      const origins = await catalog.originsWithParents(ids);
      const productIds = [...origins.values()]
        .filter(({ parentId }) => origins.get(parentId)?.kind === "set")
        .map(({ id }) => id);
      const metadata = productIds.length > 0 ? await catalog.metadataOf("origin", productIds) : [];
      const products = new Map(productIds.map((id, at) => [id, metadata[at] as Metadata]));
      return { origins, products };
    },
    relativesOf: (...args) => catalog.relativesOf(...args),
    async pathsOf(files) {
      const records = await catalog.recordsOf(files.map(strongestOf), { withPath: true });
      return files.map((file, at) => records[at]?.find((record) => record.path && !disagree(record, file))?.path);
    },
    count: async () => (await catalog.fileExtent()).listed,
  };
}
