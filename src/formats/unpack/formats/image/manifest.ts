import { quoted } from "../../../../domain/index.ts";
import type { Source } from "../../bytes/source.ts";
import { corrupt, encrypted, unsupported } from "../../failures.ts";
import type { ImageFacts } from "../../identity/image.ts";
import { listAt, parseJson, textAt, valueAt } from "../../json.ts";
import type { Layout } from "./layout.ts";

export interface Layer {
  source: Source;
  /** The digest of the layer's tar, before any compression. */
  digest: string;
}

export interface Image extends ImageFacts {
  format: "docker-image" | "oci-image";
  /** The lowest first. */
  layers: Layer[];
}

const largestDocument = 4 * 2 ** 20;
const mostManifests = 1024;

/** The images in a layout. None if it only looks like one. */
export function imagesIn(layout: Layout): Image[] {
  const saved = listAt(documentAt(layout, "manifest.json")).filter((entry) => textAt(entry, "Config"));
  if (saved.length > mostManifests) throw tooManyManifests();
  if (saved.length === 0) return layout.has("oci-layout") ? ociImages(layout) : [];
  return saved.map((entry) => {
    const [reference] = listAt(entry, "RepoTags").filter((tag) => typeof tag === "string");
    const layerPaths = listAt(entry, "Layers").map((path) => textAt(path) ?? "");
    return imageOf(layout, "docker-image", textAt(entry, "Config") ?? "", layerPaths, reference);
  });
}

function ociImages(layout: Layout): Image[] {
  const images: Image[] = [];
  const seen = new Set<string>();
  const visit = (descriptor: unknown, outerReference?: string): void => {
    const path = blobPath(descriptor);
    const reference =
      outerReference ??
      textAt(descriptor, "annotations", "io.containerd.image.name") ??
      textAt(descriptor, "annotations", "org.opencontainers.image.ref.name");
    // The platform "unknown" marks build attestations.
    if (seen.has(path) || textAt(descriptor, "platform", "os") === "unknown") return;
    if (seen.add(path).size > mostManifests) throw tooManyManifests();
    const manifest = requiredDocument(layout, path);
    for (const inner of listAt(manifest, "manifests")) {
      // An index lists every platform, also those that were not saved.
      if (layout.has(blobPath(inner))) visit(inner, reference);
    }
    if (!/image\.(config\.)?v1\+json$/.test(textAt(manifest, "config", "mediaType") ?? "")) return;
    const layers = listAt(manifest, "layers");
    if (layers.some((layer) => textAt(layer, "mediaType")?.endsWith("+encrypted"))) throw encrypted("a layer");
    images.push(imageOf(layout, "oci-image", blobPath(valueAt(manifest, "config")), layers.map(blobPath), reference));
  };
  for (const descriptor of listAt(requiredDocument(layout, "index.json"), "manifests")) visit(descriptor);
  return images;
}

function imageOf(
  layout: Layout,
  format: Image["format"],
  configPath: string,
  layerPaths: string[],
  reference: string | undefined,
): Image {
  const config = requiredDocument(layout, configPath);
  const digests = listAt(config, "rootfs", "diff_ids");
  if (digests.length !== layerPaths.length) throw corrupt("the image's manifest and config list different layers");
  const layers = layerPaths.map((path, index) => {
    const source = layout.get(path);
    if (!source) throw corrupt(`the layer ${quoted(path)} is missing`);
    return { source, digest: textAt(digests[index]) ?? "" };
  });
  const arch = [textAt(config, "architecture"), textAt(config, "variant")].filter(Boolean).join("-");
  return { format, layers, reference, id: digestInName(configPath), os: textAt(config, "os"), arch };
}

function blobPath(descriptor: unknown): string {
  return `blobs/${textAt(descriptor, "digest")?.replace(":", "/")}`;
}

function digestInName(path: string): string | undefined {
  return /^(?:blobs\/sha256\/|sha256:)?([0-9a-f]{64})(?:\.json)?$/.exec(path)?.[1];
}

function documentAt(layout: Layout, path: string): unknown {
  const source = layout.get(path);
  if (!source || source.size > largestDocument) return undefined;
  const bytes = source.read(0, source.size);
  const digest = digestInName(path);
  if (digest && digest !== Bun.CryptoHasher.hash("sha256", bytes, "hex")) {
    throw corrupt(`${quoted(path)} does not match its digest`);
  }
  return parseJson(bytes);
}

function requiredDocument(layout: Layout, path: string): unknown {
  const document = documentAt(layout, path);
  if (document === undefined) throw corrupt(`the image's ${quoted(path)} is missing or malformed`);
  return document;
}

function tooManyManifests(): Error {
  return unsupported(`an image archive with more than ${mostManifests} manifests`);
}
