// `import` and `export` of hash sets. A set appears whole or not at all.
// An export is one state of the catalog, and has `bad` or `unknown` files only if asked.

export { type ExportRequest, type ExportResult, exportSet } from "./export.ts";
export {
  checkedImport,
  type ImportOptions,
  type ImportResult,
  importList,
  type ListSource,
  listOptionsOf,
  nameOfList,
  refusal,
  rowsMediaType,
  targetOfList,
} from "./import.ts";
