import type { PackageIdentity } from "../types.ts";
import { clipped, metadataOf, renamed } from "./parts.ts";

const architectures = new Map<string | undefined, string>([
  ["", "x86"],
  ["intel", "x86"],
  ["amd64", "x64"],
  ["intel64", "ia64"],
]);
/** Neutral, and US English. */
const usualLanguages = [0, 1033];

/** `template` is the platform and the languages, as in `x64;1033,1031`. */
export function msiIdentity(
  properties: Map<string | undefined, string | undefined>,
  template: string | undefined,
): PackageIdentity | undefined {
  const product = clipped(properties.get("ProductName"));
  const version = clipped(properties.get("ProductVersion"));
  if (!product || !version) return undefined;
  const release = {
    name: { vendor: clipped(properties.get("Manufacturer")), product, version, os: "windows" },
    displayName: `${product} ${version}`,
    metadata: metadataOf({
      productCode: properties.get("ProductCode"),
      upgradeCode: properties.get("UpgradeCode"),
      productLanguage: properties.get("ProductLanguage"),
    }),
  };
  const [platform, languages] = template?.split(";").map((part) => clipped(part)?.toLowerCase() ?? "") ?? [];
  const arch = architectures.get(platform) ?? platform;
  const language = Number.parseInt(properties.get("ProductLanguage") || languages || "", 10) || 0;
  const locale = usualLanguages.includes(language) ? undefined : String(language);
  if (arch === "x86" && !locale) return { ...release, distinction: arch };
  return renamed(release, { ...release.name, arch, locale });
}
