import { collect } from "../../bytes/reader.ts";
import type { Container } from "../../container.ts";
import { Manifests, zipManifests } from "../../identity/manifests.ts";
import { assertReadable, bodyOf, dataOf } from "./data.ts";
import { zipEntries } from "./directory.ts";

export async function readZip(container: Container): Promise<void> {
  refuseEarly(container);
  const source = container.source.buffered();
  const manifests = new Manifests(zipManifests, container.name);
  for (const entry of zipEntries(container.source)) {
    const data = dataOf(source, entry);
    if (!entry.isFile) continue;
    const body = bodyOf(entry, data, container.budget, container.passwords);
    const manifest = manifests.wants(entry.path, entry.size) ? await collect(body) : undefined;
    if (manifest) manifests.add(entry.path, manifest);
    await container.add(entry.path, manifest ? [manifest] : body, entry.size);
  }
  container.identity = manifests.identity(() => zipEntries(container.source).map((entry) => entry.path));
}

/** The directory shows a bomb, or a member that cannot be read, before anything is stored. */
function refuseEarly({ source, budget }: Container): void {
  let members = 0;
  let bytes = 0;
  for (const entry of zipEntries(source)) {
    if (!entry.isFile) continue;
    assertReadable(entry);
    // Entries can overlap, so their packed bytes are work to count too.
    bytes += Math.max(entry.size, entry.packedSize);
    budget.expect(++members, bytes);
  }
}
