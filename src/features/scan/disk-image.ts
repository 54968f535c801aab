import { type Failure, hasCode, quoted, type Tree, throwIfInterrupted, toFailure } from "../../domain/index.ts";
import {
  looksLikeDisk,
  type Volume,
  type VolumeEntry,
  verifyStored,
  volumeHeadLength,
  volumeTree,
} from "../../formats/disks/index.ts";
import type { FolderEntry, ImageLocation, Location } from "../../runtime/files/index.ts";
import { ThreadPool } from "../../runtime/threads/index.ts";
import { diskAt } from "./inner-file.ts";
import { Meter } from "./meter.ts";
import { isOnShare, withFile } from "./read.ts";
import type { HashCalls } from "./worker.ts";

export interface ImageVolume extends Volume {
  /** If it has a file system that can be read. */
  tree?: Tree<FolderEntry>;
}

export interface DiskImage {
  location: ImageLocation;
  volumes: ImageVolume[];
  /** Of the image as a whole. */
  failures: Failure[];
  notes: string[];
  /** The names of the files that it was read from. */
  parts: ReadonlySet<string>;
  hasStoredHash: boolean;
}

export const laterPartAdvice =
  "it seems to be a later part of a disk image; name the first part, or a VMDK's descriptor";

/** False too for a file that cannot be read: whoever reads it next says why. */
export async function isDiskImage(file: Location): Promise<boolean> {
  if (isOnShare(file.location)) return false;
  return withFile(file, new Meter(), async (opened) => looksLikeDisk(opened.head(volumeHeadLength))).catch(() => false);
}

export function openDiskImage(
  name: string,
  fileLocation: Location["location"],
  neighbours?: ImageLocation["neighbours"],
): DiskImage {
  const image = { id: crypto.randomUUID(), name, location: fileLocation, neighbours };
  const { volumes, faults, notes, parts, stored } = diskAt(image);
  return {
    location: image,
    volumes: volumes.map((volume, index) => ({
      ...volume,
      tree: volume.fileSystem && located(volumeTree(volume.fileSystem, volume.size), image, index),
    })),
    failures: faults.map((message) => ({ code: "UNREADABLE", message })),
    notes: [
      ...notes,
      ...volumes.flatMap(({ name, fileSystem, withoutFiles }) =>
        (fileSystem?.notes ?? (withoutFiles ? [`it was not read: ${withoutFiles}`] : [])).map((note) =>
          name ? `volume ${name}: ${note}` : note,
        ),
      ),
    ],
    parts,
    hasStoredHash: stored !== undefined,
  };
}

function located(tree: Tree<VolumeEntry>, image: ImageLocation, volume: number): Tree<FolderEntry> {
  const inVolume = (entry: FolderEntry): VolumeEntry => ({
    ...entry,
    ...(entry.location as Pick<VolumeEntry, "address">),
  });
  return {
    randomAccess: true,
    async *entries() {
      for await (const entry of tree.entries())
        yield entry.error ? entry : Object.assign(entry, { location: { image, volume, address: entry.address } });
    },
    bytes: (entry) => tree.bytes(inVolume(entry)),
    linkTarget: (entry) => tree.linkTarget(inVolume(entry)),
  };
}

/** On a thread of its own. Undefined if the image has the hash that was stored in it. */
export async function verifyImage(image: ImageLocation, signal?: AbortSignal): Promise<Failure | undefined> {
  throwIfInterrupted(signal);
  const meter = new Meter();
  const stop = (): void => meter.stop();
  const pool = new ThreadPool<HashCalls>(new URL("./worker.ts", import.meta.url), 1);
  signal?.addEventListener("abort", stop);
  try {
    return await pool.run((thread) => thread.call("verify", { image, meter: meter.memory }));
  } finally {
    signal?.removeEventListener("abort", stop);
    pool.close();
  }
}

/** Reads the whole image, and blocks the thread. */
export function storedHashFailure(image: ImageLocation, meter: Meter): Failure | undefined {
  try {
    const { stored } = diskAt(image);
    if (stored) verifyStored(stored, () => meter.advance(0));
    return undefined;
  } catch (error) {
    if (!hasCode(error, "UNREADABLE", "FILE_CHANGED") && !(error instanceof RangeError)) throw error;
    return {
      code: "DIGEST_MISMATCH",
      message: `${quoted(image.name)} fails its verification: ${toFailure(error).message}`,
    };
  }
}
