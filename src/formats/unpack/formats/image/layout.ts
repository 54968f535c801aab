import { posix } from "node:path";
import { ByteReader } from "../../bytes/reader.ts";
import { Source } from "../../bytes/source.ts";
import { archiveFailure } from "../../failures.ts";
import { tarEntries } from "../tar/entries.ts";

/** The files of an image archive by path. */
export type Layout = Map<string, Source>;

const layoutPath =
  /^(blobs(\/|$)|(sha256:)?[0-9a-f]{64}([./]|$)|(index\.json|manifest\.json|oci-layout|repositories|ingest\/?)$)/;
const mostFiles = 100_000;

export async function startsLikeImage(head: Buffer): Promise<boolean> {
  try {
    for await (const { path } of tarEntries(new ByteReader(Source.ofBuffer(head).chunks()))) {
      if (path !== "") return layoutPath.test(path);
    }
  } catch (error) {
    // The full read reports what is wrong, if it is more than the end of `head`.
    if (!archiveFailure(error)) throw error;
  }
  return false;
}

/** Undefined as soon as the tar shows a file that image archives do not have, which for most is the first. */
export async function imageLayoutOf(source: Source): Promise<Layout | undefined> {
  const layout: Layout = new Map();
  const links = new Map<string, string>();
  await using reader = new ByteReader(source.chunks());
  // An image that was cut lacks a file that its manifest names, so it needs no end marker.
  for await (const { type, path, target, size } of tarEntries(reader, () => {})) {
    if (path === "") continue;
    if (!layoutPath.test(path) || path.length + target.length > 512) return undefined;
    if (layout.size + links.size > mostFiles) return undefined;
    if (type === "file") {
      // Only a sparse file can be larger than what is left of the tar without the tar being cut short.
      if (reader.position + size <= source.size) layout.set(path, source.slice(reader.position, size));
    } else if (type === "symlink") links.set(path, posix.join(posix.dirname(path), target));
    else if (type === "hardlink") links.set(path, target);
  }
  // docker save writes a layer that occurs twice as a link.
  for (const [path, target] of links) {
    const file = layout.get(target);
    if (file) layout.set(path, file);
  }
  return layout;
}
