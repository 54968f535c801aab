import { folderOf, nameOf, type Tree } from "../../domain/index.ts";
import type { FolderEntry, InnerLocation } from "../../runtime/files/index.ts";
import { type DiskImage, isDiskImage, openDiskImage } from "../scan/disk-image.ts";
import { likenessToSystem } from "../scan/mounts.ts";

// An archive that only carries a disk image: an OVA, or a zipped E01.

export interface PackedDisk {
  path: string;
  image: DiskImage;
  /** The paths of the members that make the image. */
  parts: Set<string>;
}

const mostTried = 64;
const outside = "[outside]/";

/** The image that looks most like a system, or else one that is most of the archive. */
export async function packedDiskIn(archive: Tree<FolderEntry>): Promise<PackedDisk | undefined> {
  const entries = await Array.fromAsync(archive.entries());
  const files = entries.filter((entry): entry is FolderEntry => !entry.error && entry.kind === "file");
  const sizeOf = (some: FolderEntry[]): number => some.reduce((sum, { size }) => sum + size, 0);
  const folders = Map.groupBy(files, ({ path }) => folderOf(`/${path}`));
  const found: (PackedDisk & { likeness: number; size: number })[] = [];
  for (const file of files) {
    if (found.length === mostTried) break;
    if (!(await isDiskImage(file))) continue;
    const beside = folders.get(folderOf(`/${file.path}`)) ?? [];
    const neighbours = new Map(beside.map(({ path, location }) => [nameOf(path), location as InnerLocation]));
    const image = openDiskImage(nameOf(file.path), file.location, neighbours);
    const used = beside.filter(({ path }) => image.parts.has(nameOf(path)));
    const parts = new Set(used.map(({ path }) => path));
    found.push({ path: file.path, image, parts, likeness: likenessToSystem(image), size: sizeOf(used) });
  }
  // A snapshot with its backing file is larger than that file alone, and is the later state.
  const [best] = found.sort((left, right) => right.likeness - left.likeness || right.size - left.size);
  return best && (best.likeness > 0 || best.size > sizeOf(files) / 2) ? best : undefined;
}

/** The system, and below `[outside]` the archive's other members. */
export function withOtherMembers(
  system: Tree<FolderEntry>,
  archive: Tree<FolderEntry>,
  { parts }: PackedDisk,
): Tree<FolderEntry> {
  const treeOf = ({ location }: FolderEntry): Tree<FolderEntry> =>
    "volume" in (location as InnerLocation) ? system : archive;
  return {
    randomAccess: true,
    async *entries() {
      yield* system.entries();
      for await (const entry of archive.entries())
        if (!parts.has(entry.path)) yield { ...entry, path: outside + entry.path };
    },
    bytes: (entry) => treeOf(entry).bytes(entry),
    linkTarget: (entry) => treeOf(entry).linkTarget(entry),
  };
}
