import type { PackageIdentity } from "../types.ts";
import { clipped, purlOf } from "./parts.ts";

export function mavenIdentity(bytes: Buffer): PackageIdentity | undefined {
  const text = bytes.toString();
  const [vendor, product, version] = ["groupId", "artifactId", "version"].map((key) =>
    clipped(new RegExp(`^${key}[ \\t]*[=:](.*)$`, "m").exec(text)?.[1]),
  );
  if (!vendor || !product || !version) return undefined;
  return {
    name: { vendor, product, version },
    purl: purlOf("maven", [vendor, product], version),
    displayName: `${product} ${version}`,
    metadata: {},
  };
}

/** A jar that was not built by Maven has only the pom.properties of what it shades, and most classes elsewhere. */
export function isShadedDependency({ name }: PackageIdentity, paths: Iterable<string>): boolean {
  const groupFolder = `/${name.vendor?.replaceAll(".", "/")}/`;
  let lead = 0;
  for (const path of paths) {
    if (path.endsWith(".class")) lead += `/${path}`.includes(groupFolder) ? 1 : -1;
  }
  return lead < 0;
}
