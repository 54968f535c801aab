import { KnownGoodError } from "../../domain/index.ts";

/** A fault of the image being read. It fails the files concerned and no others. */
export class DiskError extends KnownGoodError {}

export const damaged = (cause: string): DiskError => new DiskError("UNREADABLE", `the image is damaged: ${cause}`);
export const cutShort = (): DiskError => new DiskError("UNREADABLE", "the image is cut short, or points past its end");
export const encrypted = (what: string): DiskError => new DiskError("ENCRYPTED_ARCHIVE", `${what} is encrypted`);
export const unsupported = (what: string): DiskError => new DiskError("UNSUPPORTED_FORMAT", `${what} is not supported`);
export const tooLarge = (cause: string): DiskError => new DiskError("LIMIT_EXCEEDED", cause);

/** What is wrong with the image. An error that is not the image's fault is thrown on. */
export function faultOf(error: unknown): KnownGoodError {
  // Parsers leave bounds checks to Buffer's read methods, which throw this.
  if (error instanceof RangeError) return damaged("a field points outside its record");
  if (error instanceof KnownGoodError && error.code !== "INTERRUPTED") return error;
  throw error;
}
