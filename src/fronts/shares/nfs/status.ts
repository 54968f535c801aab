import { ShareError } from "../vfs/types.ts";

/** `nfsstat3` of RFC 1813. MOUNT uses some of the same numbers. */
export const statuses = {
  OK: 0,
  NOENT: 2,
  IO: 5,
  ACCES: 13,
  EXIST: 17,
  XDEV: 18,
  NOTDIR: 20,
  ISDIR: 21,
  INVAL: 22,
  FBIG: 27,
  NOSPC: 28,
  NAMETOOLONG: 63,
  NOTEMPTY: 66,
  STALE: 70,
  BADHANDLE: 10_001,
  NOT_SYNC: 10_002,
  BAD_COOKIE: 10_003,
  NOTSUPP: 10_004,
  TOOSMALL: 10_005,
  SERVERFAULT: 10_006,
  JUKEBOX: 10_008,
} as const;

export type Status = keyof typeof statuses;

export class NfsError extends Error {
  constructor(
    readonly status: Status,
    message: string,
  ) {
    super(message);
  }
}

const statusOfShareCode: Record<ShareError["code"], Status> = {
  NOT_FOUND: "NOENT",
  DENIED: "ACCES",
  EXISTS: "EXIST",
  NOT_A_FOLDER: "NOTDIR",
  IS_A_FOLDER: "ISDIR",
  NOT_EMPTY: "NOTEMPTY",
  BAD_NAME: "INVAL",
  NO_SPACE: "NOSPC",
  IO: "IO",
};

export function statusOf(error: unknown): Status {
  if (error instanceof NfsError) return error.status;
  return error instanceof ShareError ? statusOfShareCode[error.code] : "SERVERFAULT";
}

/** For work on what a handle names: if that is gone, the handle is stale. */
export async function orStale<T>(work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (["NOENT", "NOTDIR"].includes(statusOf(error))) throw new NfsError("STALE", "the handle's file is gone");
    throw error;
  }
}
