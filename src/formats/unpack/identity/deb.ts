import type { NameParts } from "../../../domain/index.ts";
import type { PackageIdentity } from "../types.ts";
import { headerFields, metadataOf, purlOf } from "./parts.ts";

/** From the fields of a control file, or of an entry in dpkg's status file. */
export function debName(fields: Map<string, string>): (NameParts & { version: string }) | undefined {
  const product = fields.get("package");
  const version = fields.get("version");
  if (!product || !version) return undefined;
  const distribution = /^ubuntu |@lists\.ubuntu\.com/i.test(fields.get("maintainer") ?? "") ? "ubuntu" : "debian";
  const vendor = statedVendor(fields)?.replace(/\s*<[^<>]*>$/, "") || distribution;
  return { vendor, product, version, os: "linux", arch: fields.get("architecture") };
}

function statedVendor(fields: Map<string, string>): string | undefined {
  return (fields.get("origin") || fields.get("vendor"))?.toLowerCase();
}

export function debIdentity(control: string): PackageIdentity | undefined {
  const fields = headerFields(control);
  const name = debName(fields);
  if (!name) return undefined;
  const { vendor, product, version, arch } = name;
  const withAddress = statedVendor(fields) ?? vendor;
  return {
    name,
    ...(withAddress !== vendor && { formerName: { ...name, vendor: withAddress } }),
    purl: purlOf("deb", [vendor, product.toLowerCase()], version, { arch }),
    displayName: `${product} ${version}`,
    metadata: metadataOf({
      description: fields.get("description"),
      homepage: fields.get("homepage"),
      maintainer: fields.get("maintainer"),
      sourcePackage: fields.get("source"),
    }),
  };
}
