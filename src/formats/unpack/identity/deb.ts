import type { PackageIdentity } from "../types.ts";
import { headerFields, metadataOf, purlOf } from "./parts.ts";

export function debIdentity(control: string): PackageIdentity | undefined {
  const fields = headerFields(control);
  const product = fields.get("package");
  const version = fields.get("version");
  const arch = fields.get("architecture");
  if (!product || !version) return undefined;
  const maintainer = fields.get("maintainer");
  const distribution = /^ubuntu |@lists\.ubuntu\.com/i.test(maintainer ?? "") ? "ubuntu" : "debian";
  const vendor = (fields.get("origin") || fields.get("vendor") || distribution).toLowerCase();
  return {
    name: { vendor, product, version, os: "linux", arch },
    purl: purlOf("deb", [vendor, product.toLowerCase()], version, { arch }),
    displayName: `${product} ${version}`,
    metadata: metadataOf({
      description: fields.get("description"),
      homepage: fields.get("homepage"),
      maintainer,
      sourcePackage: fields.get("source"),
    }),
  };
}
