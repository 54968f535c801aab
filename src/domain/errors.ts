/** Every error code, with the HTTP status that carries it. */
export const statusOfCode = {
  BAD_DIGEST: 400,
  BAD_NAME: 400,
  BAD_TAG: 400,
  BAD_REQUEST: 400,
  BAD_CONFIG: 400,
  BAD_EXPRESSION: 400,
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  FOREIGN_HOST: 403,
  FETCH_REFUSED: 403,
  READ_ONLY: 403,
  NOT_FOUND: 404,
  NO_CONTENT: 404,
  METHOD_NOT_ALLOWED: 405,
  TIMEOUT: 408,
  AMBIGUOUS: 409,
  CONFLICT: 409,
  KEY_COLLISION: 409,
  FILE_CHANGED: 409,
  LIMIT_EXCEEDED: 413,
  UNSUPPORTED_FORMAT: 415,
  BAD_RANGE: 416,
  DIGEST_MISMATCH: 422,
  UNREADABLE: 422,
  BAD_ARCHIVE: 422,
  ENCRYPTED_ARCHIVE: 422,
  BAD_SIGNATURE: 422,
  BAD_INVENTORY: 422,
  BAD_LIST: 422,
  BAD_ROW: 422,
  RATE_LIMITED: 429,
  WORKER_FAILED: 422,
  INTERNAL: 500,
  CORRUPT_CONTENT: 500,
  LAYOUT_MISMATCH: 500,
  NEWER_FORMAT: 500,
  FETCH_FAILED: 502,
  CATALOG_UNAVAILABLE: 503,
  CATALOG_BUSY: 503,
  STORE_UNAVAILABLE: 503,
  SERVER_UNAVAILABLE: 503,
  INTERRUPTED: 503,
  DISK_FULL: 507,
} as const;

export type ErrorCode = keyof typeof statusOfCode;

/** An error as plain data: what crosses threads and the wire, and what a failed item carries. */
export interface Failure {
  code: ErrorCode;
  message: string;
}

export class KnownGoodError extends Error {
  override readonly name = "KnownGoodError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function toFailure(error: unknown): Failure {
  return { code: error instanceof KnownGoodError ? error.code : "INTERNAL", message: messageOf(error) };
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is KnownGoodError {
  return error instanceof KnownGoodError && codes.includes(error.code);
}

/** The errno name of a failed system call, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === "string" && !(error instanceof KnownGoodError) ? code : undefined;
}

const systemReasons: Record<string, string> = {
  EACCES: "permission denied",
  EPERM: "permission denied",
  ENOENT: "no such file or folder",
  ENOTDIR: "a part of the path is not a folder",
  EEXIST: "a file is in the way",
  EISDIR: "it is a folder",
  ELOOP: "too many symbolic links",
  ENAMETOOLONG: "the path is longer than the system allows",
  EIO: "input/output error",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file is larger than the system allows",
  EROFS: "the file system is read-only",
};

/** A failed system call in plain words. A full disk keeps a code of its own, whatever was being done. */
export function systemError(error: unknown, code: ErrorCode, doing: string): KnownGoodError {
  if (error instanceof KnownGoodError) return error;
  const errno = systemCode(error) ?? "";
  const full = errno === "ENOSPC" || errno === "EDQUOT" || errno === "EFBIG";
  const reason = systemReasons[errno] ?? messageOf(error);
  return new KnownGoodError(full ? "DISK_FULL" : code, `${doing}: ${reason}`, { cause: error });
}

export function throwIfInterrupted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw interrupted();
}

export function interrupted(): KnownGoodError {
  return new KnownGoodError("INTERRUPTED", "interrupted before the work was done");
}
