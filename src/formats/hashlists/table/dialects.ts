import type { Context, Source } from "../containers/source.ts";
import type { ListProblem } from "../types.ts";
import type { Columns } from "./columns.ts";

/** What a well-known table means beyond its hashes, names and sizes. */
export interface Dialect {
  format: string;
  name?: string;
  columns?: Partial<Columns>;
  /** Found in its companion files. */
  problems: ListProblem[];
}

/** `keys` are the names in the header, as `nameKeyOf` spells them. */
export async function dialectOf(keys: string[], source: Source, context: Context): Promise<Dialect | undefined> {
  const has = (...wanted: string[]): boolean => wanted.every((key) => keys.includes(key));
  if (has("specialcode") || has("sha1", "productcode", "opsystemcode")) {
    return (await import("../nsrl/text.ts")).nsrlDialect(keys, source, context);
  }
  if (has("hashsetid", "hash")) return (await import("./hashkeeper.ts")).hashKeeperDialect(keys, source, context);
  if (/^v\dhash$/.test(keys[0] ?? "")) return (await import("./ilook.ts")).ilookDialect(keys);
  return has("algorithm", "hash", "path") ? { format: "powershell-csv", problems: [] } : undefined;
}
