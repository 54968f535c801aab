import { type Failure, KnownGoodError, toFailure } from "../../domain/index.ts";

/** A fault of the archive being read. It fails that container and no other. */
export class ArchiveError extends KnownGoodError {}

/** A limit that the whole tree shares is used up, so every container that is still open fails. */
export class TreeLimitError extends ArchiveError {
  constructor(message: string) {
    super("LIMIT_EXCEEDED", message);
  }
}

export function corrupt(cause: string): ArchiveError {
  return new ArchiveError("BAD_ARCHIVE", `the archive is corrupt: ${cause}`);
}

export function truncated(cause: string): ArchiveError {
  return new ArchiveError("BAD_ARCHIVE", `the archive is truncated: ${cause}`);
}

export function encrypted(what: string): ArchiveError {
  return new ArchiveError("ENCRYPTED_ARCHIVE", `${what} is encrypted`);
}

export function unsupported(what: string): ArchiveError {
  return new ArchiveError("UNSUPPORTED_FORMAT", `${what} is not supported`);
}

/** What is wrong with the archive, or undefined if the error is not the archive's fault. */
export function archiveFailure(error: unknown): Failure | undefined {
  if (error instanceof ArchiveError) return toFailure(error);
  // Parsers leave bounds checks to Buffer's read methods, which throw this.
  if (error instanceof RangeError) return toFailure(corrupt("a field points outside its record"));
  return undefined;
}

/** For a look at bytes that may be anything: malformed ones give undefined, other errors still throw. */
export function unlessMalformed<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (archiveFailure(error)) return undefined;
    throw error;
  }
}
