import { ByteReader } from "../../bytes/reader.ts";
import type { Source } from "../../bytes/source.ts";
import type { Container } from "../../container.ts";
import { Manifests, tarManifests } from "../../identity/manifests.ts";
import { readImages } from "../image/index.ts";
import { imageLayoutOf } from "../image/layout.ts";
import { imagesIn } from "../image/manifest.ts";
import { addTarMembers } from "./members.ts";

/** An uncompressed tar, which may turn out to hold container images. */
export async function readTar(container: Container, source: Source = container.source): Promise<void> {
  const layout = await imageLayoutOf(source);
  const images = layout ? imagesIn(layout) : [];
  if (images.length > 0) return readImages(container, images);
  await using reader = new ByteReader(source.chunks());
  await readTarStream(container, reader);
}

export async function readTarStream(container: Container, reader: ByteReader): Promise<void> {
  const manifests = new Manifests(tarManifests, container.name);
  await addTarMembers(container, reader, manifests);
  container.identity = manifests.identity();
}
