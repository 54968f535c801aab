import { algorithms, blankDigests, isAllZeros, strongestOf } from "../../domain/index.ts";
import type { ListRow } from "../../formats/hashlists/index.ts";

const isFiller = (hex: string | undefined): boolean => hex !== undefined && (isAllZeros(hex) || blankDigests.has(hex));

/**
 * The row without what tools write for a digest that they did not compute: zeros, or that of no bytes beside the
 * stronger digest of some. Undefined if no digest is left.
 */
export function withoutFillers(row: ListRow): ListRow | undefined {
  const { sha256, sha1, md5 } = row;
  if (!isAllZeros(strongestOf(row)) && !(sha256 && isFiller(sha1)) && !((sha256 || sha1) && isFiller(md5))) return row;
  const kept = { ...row };
  for (const name of algorithms) if (isAllZeros(kept[name] ?? "")) kept[name] = undefined;
  const strongest = strongestOf(kept);
  if (!strongest) return undefined;
  if (!blankDigests.has(strongest)) for (const name of algorithms) if (isFiller(kept[name])) kept[name] = undefined;
  return kept;
}
