import { SaxesParser } from "saxes";
import type { PackageIdentity } from "../types.ts";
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

/** Looks up `child` or `child/inner` under `parent`, or an attribute as `child@name`. Malformed XML has no fields. */
function fieldsUnder(parent: string, bytes: Buffer): (name: string) => string | undefined {
  const fields = new Map<string, string>();
  const open: string[] = [];
  const note = (suffix: string, value: string): void => {
    if (open.length < 3 || open.length > 4 || `${open[0]}/${open[1]}` !== parent) return;
    const key = open.slice(2).join("/") + suffix;
    fields.set(key, (fields.get(key) ?? "") + value);
  };
  const parser = new SaxesParser();
  parser.on("opentag", ({ name, attributes }) => {
    open.push(name);
    for (const [attribute, value] of Object.entries(attributes)) note(`@${attribute}`, value);
  });
  parser.on("closetag", () => open.pop());
  parser.on("text", (text) => note("", text));
  parser.on("cdata", (text) => note("", text));
  try {
    parser.write(new TextDecoder(bytes[0] === 0xff ? "utf-16" : "utf-8").decode(bytes)).close();
  } catch {
    return () => undefined;
  }
  return (name) => clipped(fields.get(name));
}
