import { compareText, type Failure, quoted, resolveWithin, type Tree, type TreeFailure } from "../../domain/index.ts";
import { read } from "../../formats/disks/bytes.ts";
import { faultOf } from "../../formats/disks/failures.ts";
import type { FileSystem, Node } from "../../formats/disks/file-systems/file-system.ts";
import type { FolderEntry } from "../../runtime/files/index.ts";
import { diskNameIn, isNamedBy } from "./device-names.ts";
import type { DiskImage, ImageVolume } from "./disk-image.ts";

/** The volumes of an image, put together as the system on it would. */
export interface MountedSystem {
  tree: Tree<FolderEntry>;
  /** Of the image and its volumes. Each makes a result incomplete. */
  failures: { path: string; error: Failure }[];
  /** Folders whose volume is not in the image, or cannot be read. */
  absent: { path: string; reason: string }[];
  notes: string[];
}

const rootMarks = [
  "etc/fstab",
  "etc/passwd",
  "etc/os-release",
  "usr/bin",
  "sbin",
  "windows/system32/config",
  "windows/system32",
];
const withoutDisk =
  /^(swap|proc|sysfs|tmpfs|devpts|devtmpfs|cgroup2?|debugfs|securityfs|efivarfs|ramfs|hugetlbfs|none)$/;

const marksOf = ({ fileSystem }: ImageVolume): number => rootMarks.filter((path) => nodeAt(fileSystem, path)).length;

/** How much its likeliest volume looks like a system's root. Zero if none does. */
export const likenessToSystem = ({ volumes }: DiskImage): number => Math.max(0, ...volumes.map(marksOf));

export function mountedSystem(image: DiskImage): MountedSystem {
  const readable = image.volumes.filter(({ tree }) => tree);
  const ranked = readable.map((volume) => ({ volume, marks: marksOf(volume) }));
  const root = ranked.sort((left, right) => right.marks - left.marks || right.volume.size - left.volume.size)[0]
    ?.volume;
  const places = new Map<ImageVolume, string>(root ? [[root, ""]] : []);
  const system: Omit<MountedSystem, "tree"> = {
    failures: image.failures.map((error) => ({ path: "/", error })),
    absent: [],
    notes: [...image.notes],
  };
  const linkAt = (path: string): string | undefined => {
    const node = nodeAt(root?.fileSystem, path.slice(1));
    return node?.kind === "symlink" ? unlessDamaged(() => root?.fileSystem?.linkTarget(node.address)) : undefined;
  };
  const fstab = fstabOf(root?.fileSystem);
  const disk = diskNameIn(fstab, root);
  for (const [device = "", point = "", type = "", options = ""] of fstab) {
    if (!point.startsWith("/") || withoutDisk.test(type) || /\bbind\b/.test(options)) continue;
    const path = resolveWithin(point, linkAt);
    if (!path || [...places.values()].includes(path)) continue;
    const volume = image.volumes.find((one) => !places.has(one) && isNamedBy(device, one, disk));
    if (volume) places.set(volume, path);
    if (!volume?.tree)
      system.absent.push({ path, reason: `its fstab mounts ${quoted(device)} here, which was not read` });
  }
  for (const volume of image.volumes) {
    if (!places.has(volume) && !volume.withoutFiles) {
      places.set(volume, `/[${volume.name || "disk"}]`);
      if (volume.tree) system.notes.push(`no fstab places volume ${volume.name}, so it was read as /[${volume.name}]`);
    }
    if (volume.failure) system.failures.push({ path: places.get(volume) as string, error: volume.failure });
  }
  const mounts = [...places].flatMap(([{ tree }, path]) => (tree ? [{ tree, folder: path.slice(1) }] : []));
  return { ...system, tree: joined(mounts.sort((left, right) => compareText(left.folder, right.folder))) };
}

function unlessDamaged<Result>(look: () => Result): Result | undefined {
  try {
    return look();
  } catch (error) {
    // The walk meets the same damage, and reports it.
    return void faultOf(error);
  }
}

function nodeAt(fileSystem: FileSystem | undefined, path: string): Node | undefined {
  let node: Node | undefined;
  for (const part of path.split("/")) {
    if (!fileSystem || (node && node.kind !== "folder")) return undefined;
    const isIt = (name = ""): boolean => name === part || (fileSystem.type === "NTFS" && name.toLowerCase() === part);
    const folder = node?.address ?? fileSystem.root;
    const child = unlessDamaged(() => Iterator.from(fileSystem.list(folder)).find(({ name }) => isIt(name)));
    if (!child || child.error) return undefined;
    node = child;
  }
  return node;
}

function fstabOf(fileSystem: FileSystem | undefined): string[][] {
  const node = nodeAt(fileSystem, "etc/fstab");
  if (!fileSystem || node?.kind !== "file") return [];
  const text = unlessDamaged(() => read(fileSystem.open(node.address), 0, Math.min(node.size, 65536)).toString()) ?? "";
  const unescaped = (field: string): string =>
    field.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
  const lines = text.split("\n").filter((line) => !/^\s*#/.test(line));
  return lines.map((line) => line.trim().split(/\s+/).map(unescaped));
}

/** What a mount covers is a place to hide files, so it is given too, under `[covered]`. */
function joined(mounts: { tree: Tree<FolderEntry>; folder: string }[]): Tree<FolderEntry> {
  const treeOf = ({ location }: FolderEntry): Tree<FolderEntry> =>
    trees.get((location as { volume: number }).volume) as Tree<FolderEntry>;
  const trees = new Map<number, Tree<FolderEntry>>();
  return {
    randomAccess: true,
    async *entries(): AsyncGenerator<FolderEntry | TreeFailure> {
      for (const { tree, folder } of mounts) {
        const covering = mounts.map((other) => other.folder).filter((other) => other.length > folder.length);
        for await (const entry of tree.entries()) {
          let path = folder && entry.path ? `${folder}/${entry.path}` : folder || entry.path;
          if (covering.some((other) => path.startsWith(`${other}/`))) path = `[covered]/${path}`;
          if (!entry.error) trees.set((entry.location as { volume: number }).volume, tree);
          // A copy, since the volume's walk goes on from the entry's own path.
          yield path === entry.path ? entry : { ...entry, path };
        }
      }
    },
    bytes: (entry) => treeOf(entry).bytes(entry),
    linkTarget: (entry) => treeOf(entry).linkTarget(entry),
  };
}
