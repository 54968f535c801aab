export type SmbErrorCode =
  | "BAD_URL"
  | "BAD_NAME"
  | "BAD_SID"
  | "NO_PASSWORD"
  | "LOGON_FAILED"
  | "GUEST_REFUSED"
  | "ACCESS_DENIED"
  | "NO_SUCH_SHARE"
  | "NOT_FOUND"
  | "ALREADY_EXISTS"
  | "IS_DIRECTORY"
  | "NOT_DIRECTORY"
  | "NOT_EMPTY"
  | "REPARSE_POINT"
  | "IN_USE"
  | "DISK_FULL"
  | "UNSUPPORTED"
  | "UNREACHABLE"
  | "CONNECTION_LOST"
  | "SERVER_BUSY"
  | "TIMEOUT"
  | "TAMPERED"
  | "MALFORMED"
  | "CLOSED"
  | "SERVER_ERROR";

const transientCodes: SmbErrorCode[] = ["UNREACHABLE", "CONNECTION_LOST", "SERVER_BUSY", "TIMEOUT", "IN_USE"];

export class SmbError extends Error {
  override readonly name = "SmbError";
  /** The NT status, if the server gave one. */
  readonly status: number | undefined;
  /** Whether the same call may work a little later. */
  readonly transient: boolean;

  constructor(
    readonly code: SmbErrorCode,
    message: string,
    options: ErrorOptions & { status?: number } = {},
  ) {
    super(message, options);
    this.status = options.status;
    this.transient = transientCodes.includes(code);
  }
}

export function isSmbError(error: unknown, ...codes: SmbErrorCode[]): error is SmbError {
  return error instanceof SmbError && (codes.length === 0 || codes.includes(error.code));
}

export function malformed(problem: string): SmbError {
  return new SmbError("MALFORMED", `malformed SMB message: ${problem}`);
}
