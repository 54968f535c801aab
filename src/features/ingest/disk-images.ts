import { EntryPages } from "../../domain/index.ts";
import { isDiskImage, openDiskImage, verifyImage } from "../scan/disk-image.ts";
import type { FoundFile, Progress } from "../scan/index.ts";
import { mountedSystem } from "../scan/mounts.ts";
import { imageFailure, walkInner } from "../scan/walk-image.ts";
import type { Input } from "./assembly.ts";
import type { Harvest } from "./destination.ts";
import { checkedOptions, type PackageOptions } from "./options.ts";

/** The image is its package's own file, so that one which is `bad` vouches for nothing. A larger one is mostly holes. */
const largestHashed = 16 * 2 ** 30;

/** The system on a disk image as a folder, with the paths that `examine` gives it. Undefined for a file to keep whole. */
export async function imageHarvest(
  file: FoundFile,
  { progress, signal, ...said }: PackageOptions & { progress: Progress; signal?: AbortSignal },
): Promise<Pick<Harvest, "inputs" | "entries"> | undefined> {
  const { path, name, location, size } = file;
  // Opened like a folder, a bad image would condemn every file of the system that it holds.
  if (checkedOptions(said).tags.includes("infected") || !(await isDiskImage({ path, location }))) return undefined;
  const image = openDiskImage(name, location);
  const { tree, failures, absent, notes } = mountedSystem(image);
  const entries = new EntryPages();
  for (const note of [...notes, ...absent.map((one) => `${one.path}: ${one.reason}`)])
    progress.notes.push(`${path}: ${note}`);
  async function* inputs(): AsyncGenerator<Input> {
    // Nothing may be vouched for by an image that is not what was acquired.
    const mismatch = image.hasStoredHash ? await verifyImage(image.location, signal) : undefined;
    if (mismatch) return yield { path, relative: "", error: mismatch };
    if (size <= largestHashed) yield file;
    else progress.notes.push(`${path}: it has over 16 GiB, so only the files in it were hashed`);
    for (const { path: place, error } of failures)
      yield imageFailure(place === "/" ? path : `${path}!${place.slice(1)}`, place.slice(1), error);
    yield* walkInner(path, tree, "", progress.skipped, entries);
  }
  return { inputs: inputs(), entries };
}
