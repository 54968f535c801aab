// Finds files and packages by tag expression, category, name and time, newest first.
// The tag index only narrows the question down; the catalog gives the same results without it.

export { Categories, type Category, type CategoryView } from "./categories.ts";
// Only the types: Orama is loaded when an index is wanted.
export type { OramaProvider, TagIndexStatus } from "./orama-provider.ts";
export { sqlProvider, type TagQueryProvider } from "./provider.ts";
export { type FileQuery, type FoundFile, type PackageQuery, Search, type SearchPage } from "./search.ts";
