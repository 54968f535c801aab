import { nameKey, type TagExpression } from "../../domain/index.ts";
import type { Catalog, PackageFilter, TagSetCount } from "../../storage/catalog/index.ts";

export interface NamedPackages extends Pick<PackageFilter, "ids" | "words"> {
  /** For each of `ids`, 0 for a perfect fit and more for a worse one. It depends on no other package. */
  ranks?: readonly number[];
}

/** The tag-query port. Files are never indexed one by one: a provider finds tag sets, and the catalog their files. */
export interface TagQueryProvider {
  /** Every tag set that matches, with its exact number of files, after all writes that have ended. */
  tagSets(expression: TagExpression): Promise<TagSetCount[]>;
  /** Narrows a search to the packages whose names fit the text: as ids, best first, or as words to look for. */
  packagesNamed(text: string): Promise<NamedPackages>;
}

/** Needs no index. It finds words inside names, but forgives no typo. */
export function sqlProvider(catalog: Catalog): TagQueryProvider {
  return {
    tagSets: (expression) => catalog.tagSetsMatching(expression),
    packagesNamed: async (text) => ({ words: nameKey(text).split(/\s+/).filter(Boolean) }),
  };
}
