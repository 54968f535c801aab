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
