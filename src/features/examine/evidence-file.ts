import { tmpdir } from "node:os";
import { basename } from "node:path";
import { type Failure, hasCode, KnownGoodError, quoted, type Tree } from "../../domain/index.ts";
import { isNamedAsLaterPart } from "../../formats/disks/index.ts";
import { sniffFile } from "../../formats/unpack/index.ts";
import type { FolderEntry } from "../../runtime/files/index.ts";
import { type DiskImage, isDiskImage, laterPartAdvice, openDiskImage, verifyImage } from "../scan/disk-image.ts";
import type { FoundFile } from "../scan/index.ts";
import { mountedSystem } from "../scan/mounts.ts";
import { openCollection } from "./collection.ts";
import type { Run } from "./context.ts";
import type { Listed } from "./listed.ts";
import { openListing } from "./listing.ts";
import { packedDiskIn, withOtherMembers } from "./packed-disk.ts";
import type { NotRead } from "./types.ts";

/** A system that came as one file. */
export interface EvidenceFile extends Partial<AsyncDisposable> {
  tree: Tree<FolderEntry>;
  /** Each is an error, and nothing below its path is called missing. */
  failures: { path: string; error: Failure }[];
  /** Folders whose content is not in the evidence. */
  absent?: NotRead[];
  notes: string[];
  /** Set for a list, which has digests and no bytes. */
  listed?: Map<string, Listed>;
  /** Set for a list that has only regular files. */
  hasOnlyFiles?: boolean;
}

export async function openEvidenceFile(path: string, { location, size }: FolderEntry, run: Run): Promise<EvidenceFile> {
  const file: FoundFile = { path, relative: "", name: basename(path), location, size };
  if (await isDiskImage(file)) return systemOn(openDiskImage(file.name, location), run);
  if (sniffFile(Buffer.from(location as string), file.name).container) return openPacked(file, run);
  return openListing(path, run).catch((error) => {
    if (!hasCode(error, "BAD_LIST", "UNSUPPORTED_FORMAT")) throw error;
    const kinds = "a system's root folder, a disk image, an archive, or a list of paths with hashes";
    const advice = isNamedAsLaterPart(file.name) ? laterPartAdvice : `it takes ${kinds}`;
    throw new KnownGoodError("UNSUPPORTED_FORMAT", `${quoted(path)} is a file that examine cannot read; ${advice}`, {
      cause: error,
    });
  });
}

async function openPacked(file: FoundFile, run: Run): Promise<EvidenceFile> {
  const collection = await openCollection(file, tmpdir(), run.options);
  const { tree, root, warnings } = collection;
  const failures = collection.failures.map((error) => ({ path: "/", error }));
  const rootNotes = (path: string): string[] => (path ? [`the system's root was taken to be ${quoted(path)}`] : []);
  try {
    const disk = collection.hasSystem ? undefined : await packedDiskIn(tree);
    if (!disk) return { ...collection, failures, notes: [...rootNotes(root), ...warnings] };
    const system = await systemOn(disk.image, run);
    return {
      ...collection,
      tree: withOtherMembers(system.tree, tree, disk),
      failures: [...failures, ...system.failures],
      absent: system.absent,
      notes: [...rootNotes(disk.path), ...warnings, ...system.notes],
    };
  } catch (error) {
    await collection[Symbol.asyncDispose]();
    throw error;
  }
}

async function systemOn(image: DiskImage, { options }: Run): Promise<EvidenceFile> {
  const system = mountedSystem(image);
  if (!image.hasStoredHash) return system;
  options.onStage?.("verifying the image");
  const error = await verifyImage(image.location, options.signal);
  if (error) system.failures.push({ path: "/", error });
  return system;
}
