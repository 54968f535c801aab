import { closeSync, openSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { KnownGoodError, lastSegment, systemError } from "../../domain/index.ts";
import { ofBuffer, slice } from "../../formats/disks/bytes.ts";
import { type Bytes, type Disk, type ImageFile, openDisk, unreadable } from "../../formats/disks/index.ts";
import {
  type ImageLocation,
  type InnerLocation,
  isInner,
  MeteredFile,
  type ReadableFile,
} from "../../runtime/files/index.ts";
import { scratchPath } from "../../runtime/scratch/index.ts";
import { assertImagesUnchanged, localBytes, localImageFile } from "./image-files.ts";
import type { Meter } from "./meter.ts";

const disksKept = 4;
const disks = new Map<string, Disk>();

/** Each thread reads an image's tables once. */
export function diskAt({ id, name, location, neighbours }: ImageLocation): Disk {
  const disk =
    disks.get(id) ??
    openDisk(isInner(location) ? innerImageFile(name, location, neighbours) : localImageFile(name, location));
  disks.set(id, disk);
  if (disks.size > disksKept) disks.delete(disks.keys().next().value as string);
  return disk;
}

function innerImageFile(name: string, location: InnerLocation, neighbours: ImageLocation["neighbours"]): ImageFile {
  const bytes = bytesAt(location);
  return {
    name,
    size: bytes.size,
    readInto: (into, at) => bytes.readInto(into, at),
    beside(given) {
      const other = neighbours?.get(lastSegment(given));
      return other && innerImageFile(lastSegment(given), other, neighbours);
    },
  };
}

function bytesAt(location: InnerLocation): Bytes {
  if ("held" in location) return ofBuffer(location.held);
  if ("whole" in location) return slice(localBytes(location.whole, location.whole), location.start, location.size);
  const fileSystem = diskAt(location.image).volumes[location.volume]?.fileSystem;
  if (!fileSystem) throw new KnownGoodError("FILE_CHANGED", "its image changed while it was being read");
  return fileSystem.open(location.address);
}

/** A file in an image, read in place. */
export class InnerFile extends MeteredFile implements ReadableFile {
  readonly size: number;
  readonly #bytes: Bytes;
  #copy: string | undefined;

  constructor(
    private readonly path: string,
    location: InnerLocation,
    meter?: Meter,
  ) {
    super(meter);
    try {
      this.#bytes = bytesAt(location);
    } catch (error) {
      throw unreadable(path, error);
    }
    this.size = this.#bytes.size;
  }

  /** A scratch copy, made on first use. */
  get systemPath(): string {
    if (this.#copy) return this.#copy;
    this.#copy = scratchPath(tmpdir());
    try {
      const descriptor = openSync(this.#copy, "wx", 0o600);
      using _ = { [Symbol.dispose]: () => closeSync(descriptor) };
      for (const chunk of this.chunks()) writeFileSync(descriptor, chunk);
    } catch (error) {
      throw systemError(error, "STORE_UNAVAILABLE", `cannot write to ${tmpdir()}`);
    }
    return this.#copy;
  }

  protected readInto(into: Uint8Array, position: number): void {
    try {
      this.#bytes.readInto(into, position);
    } catch (error) {
      throw unreadable(this.path, error);
    }
  }

  assertUnchanged(): void {
    assertImagesUnchanged();
  }

  [Symbol.dispose](): void {
    if (this.#copy) rmSync(this.#copy, { force: true });
  }
}
