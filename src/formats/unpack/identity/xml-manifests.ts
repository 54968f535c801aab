import type { PackageIdentity } from "../types.ts";
import { parseXml, xmlText } from "../xml.ts";
import { clipped, metadataOf, purlOf, renamed } from "./parts.ts";

export function nugetIdentity(bytes: Buffer, _path: string, archiveName: string): PackageIdentity | undefined {
  const field = fieldsUnder("package/metadata", bytes);
  const product = field("id");
  const version = field("version");
  if (!product || !version) return undefined;
  const release = {
    name: { vendor: "nuget", product, version },
    purl: purlOf("nuget", [product], version),
    displayName: `${field("title") ?? product} ${version}`,
    metadata: metadataOf({
      description: field("description"),
      homepage: field("projectUrl"),
      authors: field("authors"),
    }),
  };
  // A package may itself be called `Acme.Symbols`, and its file have no version.
  const isNamedSo =
    /\.(snupkg|symbols\.nupkg)$/i.test(archiveName) && archiveName.toLowerCase() !== `${product.toLowerCase()}.nupkg`;
  if (!isNamedSo && !/SymbolsPackage/i.test(field("packageTypes/packageType@name") ?? "")) return release;
  const purl = purlOf("nuget", [product], version, { type: "symbols" });
  return renamed({ ...release, purl }, { ...release.name, os: "symbols" });
}

export function vsixIdentity(bytes: Buffer): PackageIdentity | undefined {
  const field = fieldsUnder("PackageManifest/Metadata", bytes);
  const product = field("Identity@Id");
  const version = field("Identity@Version");
  if (!product || !version) return undefined;
  const [os, arch] = field("Identity@TargetPlatform")?.split("-") ?? [];
  return {
    name: { vendor: field("Identity@Publisher"), product, version, os, arch },
    displayName: `${field("DisplayName") ?? product} ${version}`,
    metadata: metadataOf({ description: field("Description") }),
  };
}

/** An MSIX or APPX package, or a bundle of them. The vendor is the common name of who must have signed it. */
export function msixIdentity(bytes: Buffer): PackageIdentity | undefined {
  const root = parseXml(bytes);
  const field = (name: string): string | undefined => clipped(xmlText(root, name));
  const product = field("Identity@Name");
  const version = field("Identity@Version");
  if (!product || !version) return undefined;
  const [, inQuotes, plain] = /(?:^|,)\s*CN=(?:"([^"]*)"|([^,]*))/.exec(field("Identity@Publisher") ?? "") ?? [];
  const locale = field("Identity@ResourceId");
  const arch = root?.name === "Bundle" ? "bundle" : (field("Identity@ProcessorArchitecture") ?? (locale && "neutral"));
  return {
    name: { vendor: clipped(inQuotes ?? plain), product, version, os: "windows", arch, locale },
    displayName: `${product} ${version}`,
    metadata: metadataOf({ description: field("Properties/Description"), publisher: field("Identity@Publisher") }),
  };
}

/** Looks up fields below a child of the root. Malformed XML has none. */
function fieldsUnder(parent: string, bytes: Buffer): (name: string) => string | undefined {
  const [rootName, child] = parent.split("/");
  const root = parseXml(bytes);
  return (name) => (root?.name === rootName ? clipped(xmlText(root, `${child}/${name}`)) : undefined);
}
