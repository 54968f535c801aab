import { type ErrorCode, KnownGoodError, messageOf, quoted, systemCode } from "../../../domain/index.ts";
import { ShareError, type ShareErrorCode, type SharePath } from "./types.ts";

const reasons: Record<ShareErrorCode, string> = {
  NOT_FOUND: "does not exist",
  DENIED: "is not open to that",
  EXISTS: "exists already",
  NOT_A_FOLDER: "is not a folder",
  IS_A_FOLDER: "is a folder",
  NOT_EMPTY: "is not empty",
  BAD_NAME: "is not a possible name",
  NO_SPACE: "does not fit",
  IO: "cannot be read or written",
};

const bySystemCode: Record<string, ShareErrorCode> = {
  ENOENT: "NOT_FOUND",
  ELOOP: "DENIED",
  EACCES: "DENIED",
  EPERM: "DENIED",
  EROFS: "DENIED",
  EEXIST: "EXISTS",
  ENOTDIR: "NOT_A_FOLDER",
  EISDIR: "IS_A_FOLDER",
  ENOTEMPTY: "NOT_EMPTY",
  ENAMETOOLONG: "BAD_NAME",
  ENOSPC: "NO_SPACE",
  EDQUOT: "NO_SPACE",
  EFBIG: "NO_SPACE",
};

const byProductCode: Partial<Record<ErrorCode, ShareErrorCode>> = {
  READ_ONLY: "DENIED",
  DISK_FULL: "NO_SPACE",
  LIMIT_EXCEEDED: "NO_SPACE",
};

export function refusal(code: ShareErrorCode, path: SharePath, reason = reasons[code], cause?: unknown): ShareError {
  return new ShareError(code, `${quoted(`/${path.join("/")}`)} ${reason}`, { cause });
}

export const hasShareCode = (error: unknown, ...codes: ShareErrorCode[]): boolean =>
  error instanceof ShareError && codes.includes(error.code);

/** For a failure of the local disk. The message names the path in the share, never the one on the server. */
export function diskError(error: unknown, path: SharePath): ShareError {
  if (error instanceof ShareError) return error;
  return refusal(bySystemCode[systemCode(error) ?? ""] ?? "IO", path, undefined, error);
}

/** For a failure of the repository, which is never NOT_FOUND. */
export function repositoryError(error: unknown, path: SharePath): ShareError {
  if (error instanceof ShareError) return error;
  if (!(error instanceof KnownGoodError)) return refusal("IO", path, undefined, error);
  return refusal(byProductCode[error.code] ?? "IO", path, `failed: ${messageOf(error)}`, error);
}

/** Undefined where nothing has that name. Every other failure stays one. */
export function unlessMissing<Value>(attempt: Promise<Value>): Promise<Value | undefined> {
  return attempt.catch((error) => {
    if (hasShareCode(error, "NOT_FOUND")) return undefined;
    throw error;
  });
}
