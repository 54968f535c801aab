import type { PackageIdentity } from "../types.ts";
import { headerFields, metadataOf, purlOf } from "./parts.ts";

export function wheelIdentity(bytes: Buffer, _path: string, archiveName: string): PackageIdentity | undefined {
  const fields = headerFields(bytes.toString());
  const [stated, version] = [fields.get("name"), fields.get("version")];
  if (!stated || !version) return undefined;
  const product = stated.toLowerCase().replace(/[-_.]+/g, "-");
  // One release has a wheel for each interpreter and platform, with different files, so these are part of the name.
  const [, python, abi, platform] = /-([^-]+)-([^-]+)-([^-]+)\.whl$/i.exec(archiveName) ?? [];
  const build = platform && platform !== "any" ? { os: `${python}-${abi}`, arch: platform } : {};
  return {
    name: { vendor: "pypi", product, version, ...build },
    purl: purlOf("pypi", [product], version),
    displayName: `${stated} ${version}`,
    metadata: metadataOf({
      description: fields.get("summary"),
      homepage: fields.get("home-page"),
      license: fields.get("license-expression") ?? fields.get("license"),
    }),
  };
}
