import { quoted } from "../../../../domain/index.ts";
import { type ByteReader, collect } from "../../bytes/reader.ts";
import type { AddLink, Container } from "../../container.ts";
import { corrupt } from "../../failures.ts";
import type { Manifests } from "../../identity/manifests.ts";
import { tarEntries } from "./entries.ts";

/** Adds a tar's regular files and hard links, and reads on to the end of the stream. */
export async function addTarMembers(container: Container, reader: ByteReader, manifests?: Manifests): Promise<void> {
  // A hard link may name any earlier entry. Links to symlinks and devices are no members either.
  const targets = new Map<string, AddLink | undefined>();
  const warn = (): void => container.warn("the tar has no end marker, so it may have been cut between two members");
  for await (const { type, path, target, size, attributes, body } of tarEntries(reader, warn)) {
    let addLink: AddLink | undefined;
    if (type === "file") {
      const manifest = manifests?.wants(path, size) ? await collect(body) : undefined;
      if (manifest) manifests?.add(path, manifest);
      addLink = await container.add(path, manifest ? [manifest] : body, size, attributes);
    } else if (type === "hardlink") {
      if (!targets.has(keyOf(target))) throw corrupt(`the hard link ${quoted(path)} points at no earlier member`);
      addLink = targets.get(keyOf(target));
      await addLink?.(path);
    }
    if (!addLink && attributes)
      await container.addBare?.({ ...attributes(), path, kind: type, target: target || undefined });
    if (type === "folder") continue;
    // Entries that are no members take memory too.
    if (!addLink) container.budget.countMember(0);
    targets.set(keyOf(path), addLink);
  }
  await reader.drain();
}

/** Keeps the memory for each entry small however long its name is. */
function keyOf(path: string): string {
  return path.length <= 200 ? path : `\0${Bun.CryptoHasher.hash("sha256", path, "base64")}`;
}
