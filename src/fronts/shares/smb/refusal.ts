import { isSmbError } from "../../../network/smb/errors.ts";
import { Status } from "../../../network/smb/wire/index.ts";
import { ShareError, type ShareErrorCode } from "../vfs/types.ts";

export type StatusName = keyof typeof Status;

/** Fails one request. */
export class Refusal extends Error {
  constructor(readonly status: StatusName) {
    super(status);
  }
}

/** Ends the connection. */
export class Violation extends Error {}

const statusByCode: Record<ShareErrorCode, StatusName> = {
  NOT_FOUND: "nameNotFound",
  DENIED: "accessDenied",
  EXISTS: "nameCollision",
  NOT_A_FOLDER: "pathNotFound",
  IS_A_FOLDER: "fileIsDirectory",
  NOT_EMPTY: "directoryNotEmpty",
  BAD_NAME: "nameInvalid",
  NO_SPACE: "diskFull",
  IO: "unexpectedIoError",
};

export function statusOf(error: unknown): number {
  if (error instanceof Refusal) return Status[error.status];
  if (error instanceof ShareError) return Status[statusByCode[error.code]];
  return isSmbError(error, "MALFORMED") ? Status.invalidParameter : Status.internalError;
}

export function hasCode(error: unknown, ...codes: ShareErrorCode[]): boolean {
  return error instanceof ShareError && codes.includes(error.code);
}

/** For `catch`. An outage stays an error. */
export function unlessMissing(error: unknown): undefined {
  if (!hasCode(error, "NOT_FOUND")) throw error;
  return undefined;
}
