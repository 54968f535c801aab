import { createHash, type Hash } from "node:crypto";
import { ByteReader } from "../../bytes/reader.ts";
import type { Chunks } from "../../bytes/source.ts";
import { decodeWithin } from "../../codecs/index.ts";
import { codecOf } from "../../codecs/magic.ts";
import type { Container } from "../../container.ts";
import { corrupt } from "../../failures.ts";
import { imageIdentity } from "../../identity/image.ts";
import { tarEntries } from "../tar/entries.ts";
import type { Image, Layer } from "./manifest.ts";
import { RootFileSystem } from "./root-file-system.ts";

/** One image gives its root file system. Several give a folder each, and no identity. */
export async function readImages(container: Container, images: Image[]): Promise<void> {
  const labels = new Set<string>();
  for (const [index, image] of images.entries()) {
    container.format = image.format;
    if (images.length === 1) container.identity = imageIdentity(image);
    let label = [image.reference ?? image.id?.slice(0, 12), image.os, image.arch]
      .filter(Boolean)
      .join("_")
      .slice(0, 300);
    if (label === "" || labels.has(label)) label += `_${index + 1}`;
    labels.add(label);
    await addImage(container, image, images.length === 1 ? "" : `${label.replaceAll("/", "_")}/`);
  }
}

/** Reads the layers twice, first for their names, so that no deleted or replaced file is ever stored. */
async function addImage(container: Container, image: Image, prefix: string): Promise<void> {
  const pathsByLayer = image.layers.map(() => new Map<number, string[]>());
  for (const { path, origin, bare } of (await stackLayers(container, image.layers)).nodes()) {
    if (bare) await container.addBare?.({ ...bare, path: prefix + path });
    if (!origin) continue;
    const pathsByEntry = pathsByLayer[origin.layer] as Map<number, string[]>;
    const paths = pathsByEntry.get(origin.entry);
    if (paths) paths.push(prefix + path);
    else pathsByEntry.set(origin.entry, [prefix + path]);
  }
  for (const [index, layer] of image.layers.entries()) {
    const pathsByEntry = pathsByLayer[index];
    if (!pathsByEntry?.size) continue;
    await using reader = new ByteReader(tarOf(container, layer));
    let entry = 0;
    for await (const { body, size, attributes } of tarEntries(reader, "optional")) {
      const [path, ...links] = pathsByEntry.get(entry++) ?? [];
      if (path === undefined) continue;
      const addLink = await container.add(path, body, size, attributes);
      for (const link of links) await addLink(link);
    }
  }
}

async function stackLayers(container: Container, layers: Layer[]): Promise<RootFileSystem> {
  let nodes = 0;
  const root = new RootFileSystem(() => container.budget.expect(++nodes, 0));
  for (const [index, layer] of layers.entries()) {
    const algorithm = layer.digest.startsWith("sha512:") ? "sha512" : "sha256";
    const hash = createHash(algorithm);
    await using reader = new ByteReader(hashed(tarOf(container, layer), hash));
    let entry = 0;
    for await (const header of tarEntries(reader, "optional")) root.apply(header, { layer: index, entry: entry++ });
    await reader.drain();
    if (`${algorithm}:${hash.digest("hex")}` !== layer.digest)
      throw corrupt(`layer ${index + 1} does not match its digest`);
  }
  return root;
}

function tarOf({ budget }: Container, { source }: Layer): Chunks {
  const codec = codecOf(source.readUpTo(0, 512));
  // A manifest may name one plain layer any number of times.
  if (!codec) budget.countDecodedBytes(source.size);
  return decodeWithin(budget, codec, source);
}

async function* hashed(chunks: Chunks, hash: Hash): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    hash.update(chunk);
    yield chunk;
  }
}
