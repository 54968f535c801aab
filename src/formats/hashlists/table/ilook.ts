import { joinsFolder } from "./columns.ts";
import type { Dialect } from "./dialects.ts";

/** iLook's `.hsh`, whose `FilePath` is only the folder. */
export function ilookDialect(keys: string[]): Dialect {
  const columns = { path: keys.indexOf("filename"), complete: joinsFolder(keys.indexOf("filepath")) };
  return { format: "ilook", columns, problems: [] };
}
