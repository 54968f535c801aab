import { damaged, faultOf } from "./failures.ts";
import type { Image, ImageFile } from "./images/image.ts";
import { openImage } from "./images/index.ts";
import { type Volume, volumesOf } from "./volumes/index.ts";

export interface Disk {
  volumes: Volume[];
  /** What is wrong with the image as a whole. Each makes a result incomplete. */
  faults: string[];
  notes: string[];
  /** The names of the files that it was read from: its own, its other parts, and its backing files. */
  parts: Set<string>;
  stored?: Image["stored"];
}

/** It never throws for what the image holds: that is among the `faults`. */
export function openDisk(file: ImageFile): Disk {
  const disk: Disk = { volumes: [], faults: [], notes: [], parts: new Set() };
  try {
    const image = openImage(notedIn(disk.parts, file));
    Object.assign(disk, { faults: image.faults ?? [], notes: image.notes ?? [], stored: image.stored });
    const { volumes, faults, notes } = volumesOf(image.disk);
    return { ...disk, volumes, faults: [...disk.faults, ...faults], notes: [...disk.notes, ...notes] };
  } catch (error) {
    const { code, message } = faultOf(error);
    return {
      ...disk,
      volumes: [{ name: "", size: 0, failure: { code, message } }],
      faults: disk.faults.filter((one) => one !== message),
    };
  }
}

function notedIn(parts: Set<string>, file: ImageFile): ImageFile {
  parts.add(file.name);
  return {
    ...file,
    beside(name) {
      const other = file.beside(name);
      return other && notedIn(parts, other);
    },
  };
}

/** Reads the whole disk, and throws unless it has the digests that were stored when it was acquired. */
export function verifyStored({ of, ...digests }: NonNullable<Image["stored"]>, onProgress: () => void): void {
  const hashers = (["md5", "sha1"] as const).flatMap((name) =>
    digests[name] ? [{ name, hasher: new Bun.CryptoHasher(name) }] : [],
  );
  const buffer = Buffer.allocUnsafe(2 ** 20);
  for (let at = 0; at < of.size; at += buffer.length) {
    onProgress();
    const piece = buffer.subarray(0, Math.min(buffer.length, of.size - at));
    of.readInto(piece, at);
    for (const { hasher } of hashers) hasher.update(piece);
  }
  for (const { name, hasher } of hashers)
    if (hasher.digest("hex") !== digests[name]) throw damaged(`it does not have its stored ${name.toUpperCase()}`);
}
