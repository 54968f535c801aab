import { nameKey } from "../../../domain/index.ts";
import type { Catalog } from "../catalog.ts";
import type { IdRange } from "../id-ranges.ts";
import { type RegionName, regionNames } from "./names.ts";

/** A details region holds several things per id, each under `part:id`. */
export const detailParts = {
  "file-details": ["facts", "metadata", "mentions"],
  "package-details": ["metadata", "file", "file-name"],
} as const;

// Past this many ids, emptying a region is cheaper than finding its keys.
const prunedOneByOne = 5000;

function idsIn(ranges: readonly IdRange[]): number[] | undefined {
  if (ranges.reduce((sum, [first, last]) => sum + last - first + 1, 0) > prunedOneByOne) return undefined;
  return ranges.flatMap(([first, last]) => Array.from({ length: last - first + 1 }, (_, at) => first + at));
}

/** For each region, the keys that these changes may have made wrong. */
export async function staleKeys(
  catalog: Catalog,
  changed: Record<"files" | "origins" | "cleared", IdRange[]>,
): Promise<Record<RegionName, string[] | "all">> {
  const fileIds = idsIn(changed.files);
  const originIds = idsIn(changed.origins);
  const entries = fileIds?.length ? await catalog.indexEntries(changed.files) : "";
  const digests = fileIds && entries.split(",").filter((field) => field.length >= 32);
  const packages = originIds?.length ? await catalog.packagesIn(changed.origins) : [];
  // The name of a removed package is not known any more. Its entry points at an id that is gone, which readers check.
  const names =
    originIds &&
    packages.flatMap(({ name, formerNameKey }) => [nameKey(name), ...(formerNameKey ? [formerNameKey] : [])]);
  const detailsOf = (region: keyof typeof detailParts, ids?: number[]) =>
    ids?.flatMap((id) => detailParts[region].map((part) => `${part}:${id}`));
  const keys: Record<RegionName, string[] | undefined> = {
    "file-information": digests,
    "file-details": detailsOf("file-details", fileIds),
    "package-information": originIds?.map(String),
    "package-details": detailsOf("package-details", originIds),
    "package-names": names,
    "unknown-hashes": digests,
    "unknown-names": names,
  };
  const cleared = (idsIn(changed.cleared) ?? []).map((number) => regionNames[number]);
  return Object.fromEntries(
    regionNames.map((name) => [name, cleared.includes(name) ? "all" : (keys[name] ?? "all")]),
  ) as never;
}
