import { parseJson, textAt } from "../json.ts";
import type { PackageIdentity } from "../types.ts";
import { clipped, metadataOf, purlOf } from "./parts.ts";

export function npmIdentity(bytes: Buffer, path: string, archiveName: string): PackageIdentity | undefined {
  const manifest = parseJson(bytes);
  const product = clipped(textAt(manifest, "name"));
  const version = clipped(textAt(manifest, "version"));
  if (!product || !version) return undefined;
  // npm packs into "package", but takes any folder. Then only the registry's extension tells it from a source tarball.
  const isNamedByNpm = archiveName.endsWith(".tgz");
  if (path !== "package/package.json" && !product.startsWith("@types/") && !isNamedByNpm) return undefined;
  return {
    name: { vendor: "npm", product, version },
    purl: purlOf("npm", product.split("/"), version),
    displayName: `${product} ${version}`,
    metadata: metadataOf({
      description: textAt(manifest, "description"),
      homepage: textAt(manifest, "homepage"),
      license: textAt(manifest, "license"),
    }),
  };
}

/** An npm tarball has one folder. One of another name, beside other things, is a part of something larger. */
export function isBesideOthers(_identity: PackageIdentity, topNames: Iterable<string>): boolean {
  const names = [...topNames];
  return names.length > 1 && !names.includes("package");
}
