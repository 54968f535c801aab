export { type ExportRequest, type ExportResult, exportSet } from "./export.ts";
export {
  checkedImport,
  type ImportOptions,
  type ImportResult,
  importList,
  type ListSource,
  nameOfList,
  refusal,
  rowsMediaType,
  targetOfList,
} from "./import.ts";
