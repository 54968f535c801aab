import { EntryPages } from "../../domain/index.ts";
import { isDiskImage, openDiskImage, verifyImage } from "../scan/disk-image.ts";
import type { Entry, FoundFile, Progress } from "../scan/index.ts";
import { mountedSystem } from "../scan/mounts.ts";
import { imageFailure, walkInner } from "../scan/walk-image.ts";
import type { Harvest } from "./destination.ts";

/** The system on a disk image as a folder, with the paths that `examine` gives it. Undefined for any other file. */
export async function imageHarvest(
  { path, name, location }: FoundFile,
  { progress, signal }: { progress: Progress; signal?: AbortSignal },
): Promise<Pick<Harvest, "inputs" | "entries"> | undefined> {
  if (!(await isDiskImage({ path, location }))) return undefined;
  const image = openDiskImage(name, location);
  const { tree, failures, absent, notes } = mountedSystem(image);
  const entries = new EntryPages();
  for (const note of [...notes, ...absent.map((one) => `${one.path}: ${one.reason}`)])
    progress.notes.push(`${path}: ${note}`);
  async function* inputs(): AsyncGenerator<Entry> {
    // Nothing may be vouched for by an image that is not what was acquired.
    const mismatch = image.hasStoredHash ? await verifyImage(image.location, signal) : undefined;
    if (mismatch) return yield { path, relative: "", error: mismatch };
    for (const { path: place, error } of failures)
      yield imageFailure(place === "/" ? path : `${path}!${place.slice(1)}`, place.slice(1), error);
    yield* walkInner(path, tree, "", progress.skipped, entries);
  }
  return { inputs: inputs(), entries };
}
