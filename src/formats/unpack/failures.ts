import { type Failure, KnownGoodError, toFailure } from "../../domain/index.ts";

/** A fault of the archive being read. It fails that container and no other. */
export class ArchiveError extends KnownGoodError {}

/** The archive being read breaks a limit. */
export class LimitError extends ArchiveError {
  constructor(message: string) {
    super("LIMIT_EXCEEDED", message);
  }
}

/** So much in the top file breaks a limit that every container that is still open fails. */
export class BombError extends ArchiveError {
  constructor(message: string) {
    super("LIMIT_EXCEEDED", message);
  }
}

/** Nothing is wrong with the file: it is of a kind that is recognised and not opened. */
export class NotOpenedError extends ArchiveError {}

export function notOpened(what: string): NotOpenedError {
  return new NotOpenedError("UNSUPPORTED_FORMAT", `it is ${what}, which cannot be opened`);
}

export function corrupt(cause: string): ArchiveError {
  return new ArchiveError("BAD_ARCHIVE", `the archive is corrupt: ${cause}`);
}

export function truncated(cause: string): ArchiveError {
  return new ArchiveError("BAD_ARCHIVE", `the archive is truncated: ${cause}`);
}

export function encrypted(what: string): ArchiveError {
  return new ArchiveError("ENCRYPTED_ARCHIVE", `${what} is encrypted, and no password that was tried opens it`);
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
