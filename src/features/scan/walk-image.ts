import { type EntryPages, type Failure, nameOf, packageEntry, quoted, type Tree } from "../../domain/index.ts";
import type { FolderEntry } from "../../runtime/files/index.ts";
import type { DiskImage } from "./disk-image.ts";
import type { Entry, Skipped } from "./walk.ts";

export function imageFailure(path: string, relative: string, { code, message }: Failure): Entry {
  return { path, relative, error: { code, message: `cannot read ${quoted(path)}: ${message}` } };
}

/** The files of each volume, as `image!p1/etc/passwd`, or `image!etc/passwd` if the image is one volume. */
export async function* walkImage(
  path: string,
  image: DiskImage,
  skipped: Skipped,
  entries?: EntryPages,
): AsyncGenerator<Entry> {
  for (const failure of image.failures) yield imageFailure(path, "", failure);
  for (const { name, tree, failure } of image.volumes) {
    if (failure) yield imageFailure(name ? `${path}!${name}` : path, name, failure);
    if (tree) yield* walkInner(path, tree, name, skipped, entries);
  }
}

/** Like `walk`, for a tree inside the file at `outer`. Its paths go below `folder`. */
export async function* walkInner(
  outer: string,
  tree: Tree<FolderEntry>,
  folder: string,
  skipped: Skipped,
  entries?: EntryPages,
): AsyncGenerator<Entry> {
  for await (const entry of tree.entries()) {
    const relative = folder && entry.path ? `${folder}/${entry.path}` : folder || entry.path;
    const path = relative ? `${outer}!${relative}` : outer;
    if (entry.error) {
      yield imageFailure(path, relative, entry.error);
      continue;
    }
    const { kind, location, size } = entry;
    if (entries && kind !== "hardlink") {
      const target = await tree.linkTarget(entry).catch((error: Failure) => error);
      if (typeof target === "object") yield imageFailure(path, relative, target);
      else entries.add([packageEntry(relative, kind, { ...entry, target })]);
    }
    if (kind === "file") yield { path, relative, name: nameOf(relative), location, size };
    else if (kind === "symlink") skipped.links++;
    else if (kind === "special") skipped.special++;
  }
}
