import { tmpdir } from "node:os";
import { basename } from "node:path";
import { type Failure, hasCode, KnownGoodError, quoted, type Tree } from "../../domain/index.ts";
import { sniffFile } from "../../formats/unpack/index.ts";
import type { FolderEntry } from "../../runtime/files/index.ts";
import { isDiskImage, openDiskImage, verifyImage } from "../scan/disk-image.ts";
import type { FoundFile } from "../scan/index.ts";
import { mountedSystem } from "../scan/mounts.ts";
import { openCollection } from "./collection.ts";
import type { Run } from "./context.ts";
import type { Listed } from "./listed.ts";
import { openListing } from "./listing.ts";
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
}

export async function openEvidenceFile(path: string, { location, size }: FolderEntry, run: Run): Promise<EvidenceFile> {
  const file: FoundFile = { path, relative: "", name: basename(path), location, size };
  if (await isDiskImage(file)) return openDisk(file, run);
  if (sniffFile(Buffer.from(location as string), file.name).container) {
    const collection = await openCollection(file, tmpdir(), run.options.signal);
    const notes = collection.root ? [`the system's root was taken to be ${quoted(collection.root)}`] : [];
    return {
      ...collection,
      notes: [...notes, ...collection.warnings],
      failures: collection.failures.map((error) => ({ path: "/", error })),
    };
  }
  return openListing(path, run).catch((error) => {
    if (!hasCode(error, "BAD_LIST", "UNSUPPORTED_FORMAT")) throw error;
    const kinds = "a system's root folder, a disk image, an archive, or a list of paths with hashes";
    throw new KnownGoodError(
      "UNSUPPORTED_FORMAT",
      `${quoted(path)} is a file that examine cannot read; it takes ${kinds}`,
      { cause: error },
    );
  });
}

async function openDisk({ name, location }: FoundFile, { options }: Run): Promise<EvidenceFile> {
  const image = openDiskImage(name, location);
  const system = mountedSystem(image);
  if (!image.hasStoredHash) return system;
  options.onStage?.("verifying the image");
  const error = await verifyImage(image.location, options.signal);
  if (error) system.failures.push({ path: "/", error });
  return system;
}
