// Reads hash lists in whatever format and encoding they come, and writes them for other tools.
// Rows stream, and one that cannot be read is reported with its line.

export { writeHashList } from "./export/write.ts";
export * from "./export-formats.ts";
export { openHashList } from "./open.ts";
export type {
  FieldReading,
  HashList,
  ListHints,
  ListItem,
  ListOptions,
  ListProblem,
  ListProduct,
  ListRow,
  PassedOver,
} from "./types.ts";
export { isProblem } from "./types.ts";
