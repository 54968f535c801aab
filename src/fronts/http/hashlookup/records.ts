import type { Metadata } from "../../../domain/index.ts";
import type { FileRecord, Match, Origin, Records } from "../../../repository/facade/index.ts";

/** As hashlookup has them: upper-case hex, and every value a string. */
export type FlatRecord = Record<string, string | undefined>;

export interface Described {
  flat: FlatRecord;
  /** What NSRL says of its product, if it is in one. */
  product?: Metadata;
}

export const matchOfRecord = (record: FileRecord): Match => ({
  digests: record,
  records: [record],
  tags: record.tags ?? record.ownTags,
});

export async function describeMatches(known: Records, matches: readonly Match[]): Promise<Described[]> {
  const { origins, products } = await known.originsOf(matches);

  return matches.map(({ digests: { md5, sha1, sha256, size }, records, tags }) => {
    const { path, packageId, originIds } = records[0] as FileRecord;
    const flat: FlatRecord = {
      MD5: md5?.toUpperCase(),
      "SHA-1": sha1?.toUpperCase(),
      "SHA-256": sha256?.toUpperCase(),
      FileSize: size?.toString(),
      FileName: path,
    };
    const own = packageId && origins.get(packageId);
    if (own)
      [, flat.PackageName, flat.PackageVersion, , flat.PackageArch] = own.name
        .split(":")
        .map((part) => part || undefined);
    let product: Metadata | undefined;
    let warner: Origin | undefined;
    for (const id of originIds) {
      const root = origins.get(origins.get(id)?.rootId ?? 0);
      product ??= products.get(id);
      if (root?.kind === "set") flat.source ??= root.name;
      if (root?.tags.includes("infected")) warner ??= root;
    }
    if (product) Object.assign(flat, fieldsOf(product, ["ProductCode", "OpSystemCode"]));
    if (tags.includes("infected")) flat.KnownMalicious = warner?.name ?? "knowngood";
    return { flat, product };
  });
}

/** Single lookups turn NSRL's codes into objects. */
export function withCodesExpanded({ flat, product }: Described): Record<string, unknown> {
  if (!product?.ProductCode) return { ...flat };
  const system =
    product.OpSystemName && fieldsOf(product, ["OpSystemCode", "OpSystemName", "OpSystemVersion", "MfgCode"]);
  return {
    ...flat,
    ProductCode: fieldsOf(product, [
      "ProductCode",
      "ProductName",
      "ProductVersion",
      "OpSystemCode",
      "MfgCode",
      "Language",
      "ApplicationType",
    ]),
    OpSystemCode: system || flat.OpSystemCode,
  };
}

function fieldsOf(metadata: Metadata, names: string[]): FlatRecord {
  return Object.fromEntries(names.map((name) => [name, metadata[name]?.toString()]));
}
