export { writeHashList } from "./export/write.ts";
export * from "./export-formats.ts";
export { openHashList } from "./open.ts";
export type { HashList, ListItem, ListOptions, ListProblem, ListProduct, ListRow } from "./types.ts";
export { isProblem } from "./types.ts";
