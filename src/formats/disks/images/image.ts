import type { Bytes } from "../bytes.ts";

/** A file that is an image or a part of one. */
export interface ImageFile extends Bytes {
  /** Without folders. */
  readonly name: string;
  /** Another file of the same folder, or undefined if there is none. Only the last part of `name` counts. */
  beside(name: string): ImageFile | undefined;
}

/** The disk that an image holds. */
export interface Image {
  disk: Bytes;
  /** What the reader of a result should know. */
  notes?: string[];
  /** The digests of the whole disk that were taken at its acquisition. */
  stored?: { md5?: string; sha1?: string; of: Bytes };
  /** What is wrong with the image as a whole, though parts of it can be read. */
  faults?: string[];
  /** By which a child image knows this one. */
  identity?: string;
}

/** Opens the image that another is built on. If that cannot be done, only the reads that need it fail. */
export type OpenParent = (name: string, expected?: { identity?: string; isRaw?: boolean }) => Bytes;

/** What an image does not hold itself is its parent's, or zeros. */
export function readInherited(parent: Bytes | undefined, into: Uint8Array, position: number): void {
  const length = parent ? Math.max(0, Math.min(into.length, parent.size - position)) : 0;
  if (length > 0) parent?.readInto(into.subarray(0, length), position);
  into.fill(0, length);
}

export function failing(size: number, error: Error): Bytes {
  return {
    size,
    readInto() {
      throw error;
    },
  };
}
