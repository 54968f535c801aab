import type { PackageIdentity } from "../types.ts";
import { clipped, metadataOf, purlOf } from "./parts.ts";

export interface ImageFacts {
  /** Such as `registry.example/team/app:1.2`. */
  reference?: string;
  /** The SHA-256 of the image's config. */
  id?: string;
  os?: string;
  arch?: string;
}

export function imageIdentity(image: ImageFacts): PackageIdentity | undefined {
  // An OCI reference may be a tag alone, which names no product.
  const [, repository, version] = /^([\w.:/-]+):([\w.-]+)$/.exec(clipped(image.reference) ?? "") ?? [];
  const parts = repository?.split("/") ?? [];
  const product = parts.pop();
  if (!product || !version) return undefined;
  const registry = /[.:]|^localhost$/.test(parts[0] ?? "") ? parts.shift() : undefined;
  const namespace = parts.join("/");
  const vendor = namespace === "" || namespace === "library" ? "docker" : namespace;
  return {
    name: { vendor, product, version, os: clipped(image.os), arch: clipped(image.arch) },
    purl: purlOf("docker", [...parts, product], version, { repository_url: registry }),
    displayName: `${repository}:${version}`,
    metadata: metadataOf({ imageId: image.id && `sha256:${image.id}` }),
  };
}
