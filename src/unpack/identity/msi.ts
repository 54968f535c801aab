import type { PackageIdentity } from "../types.ts";
import { clipped, metadataOf } from "./parts.ts";

export function msiIdentity(properties: Map<string | undefined, string | undefined>): PackageIdentity | undefined {
  const product = clipped(properties.get("ProductName"));
  const version = clipped(properties.get("ProductVersion"));
  if (!product || !version) return undefined;
  return {
    name: { vendor: clipped(properties.get("Manufacturer")), product, version, os: "windows" },
    displayName: `${product} ${version}`,
    metadata: metadataOf({
      productCode: properties.get("ProductCode"),
      upgradeCode: properties.get("UpgradeCode"),
      productLanguage: properties.get("ProductLanguage"),
    }),
  };
}
