import { dirname, join } from "node:path";
import { KnownGoodError, lastSegment, quoted, systemCode } from "../../domain/index.ts";
import { type Bytes, checkRange } from "../../formats/disks/bytes.ts";
import type { ImageFile } from "../../formats/disks/index.ts";
import { OpenFile, type SystemLocation } from "../../runtime/files/index.ts";

const mostOpen = 64;
const open = new Map<object, OpenFile>();

function closeAll(): void {
  for (const file of open.values()) file[Symbol.dispose]();
  open.clear();
}

/** Throws FILE_CHANGED if an image that is being read has been written to. */
export function assertImagesUnchanged(): void {
  for (const file of open.values()) file.assertUnchanged();
}

/** It is open only within a turn of the thread, since a descriptor would outlive a thread that is ended. */
export function localBytes(path: string, location: SystemLocation): Bytes {
  const key = {};
  let stamp: string | undefined;
  function opened(): OpenFile {
    let file = open.get(key);
    if (!file) {
      if (open.size >= mostOpen) {
        assertImagesUnchanged();
        closeAll();
      }
      if (open.size === 0) queueMicrotask(closeAll);
      file = new OpenFile({ path, location });
      open.set(key, file);
    }
    stamp ??= file.stamp;
    if (file.stamp === stamp) return file;
    throw new KnownGoodError("FILE_CHANGED", `${quoted(path)} changed while it was being read`);
  }
  return {
    size: opened().size,
    readInto(into, position) {
      checkRange(this, position, into.length);
      opened().fill(into, position);
    },
  };
}

/** An image names its other parts itself, so those are taken only from its own folder, and never through a link. */
export function localImageFile(name: string, location: SystemLocation): ImageFile {
  const folder = dirname(Buffer.from(location).toString("latin1"));
  return {
    ...localBytes(name, location),
    name,
    beside(given) {
      const other = lastSegment(given);
      if (/^\.{0,2}$|\0/.test(other)) return undefined;
      try {
        return localImageFile(other, Buffer.from(join(folder, Buffer.from(other).toString("latin1")), "latin1"));
      } catch (error) {
        if (systemCode((error as Error).cause) === "ENOENT") return undefined;
        throw error;
      }
    },
  };
}
