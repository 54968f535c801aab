import { KnownGoodError, messageOf, printable, systemCode } from "../../domain/index.ts";

interface FailureDetails {
  /** Whether another attempt might succeed. */
  transient?: boolean;
  status?: number;
  retryAfterSeconds?: number;
  /** What a 401 asks for. */
  challenge?: string;
}

/** A FETCH_FAILED that knows enough for a caller to retry or to look elsewhere. */
export class FetchFailure extends KnownGoodError {
  constructor(
    message: string,
    readonly details: FailureDetails = {},
  ) {
    super("FETCH_FAILED", message);
  }
}

/** Whether the server says that the file is not there. Object stores say so with 403. */
export function isMissing(error: unknown): boolean {
  return error instanceof FetchFailure && [403, 404, 410].includes(error.details.status ?? 0);
}

const causeOfCode: Record<string, string> = {
  ConnectionRefused: "the connection was refused",
  ECONNREFUSED: "the connection was refused",
  ECONNRESET: "the connection was cut off",
  ENOTFOUND: "the host name was not found",
};

/** The runtime's error is not kept as the cause, because it holds the full URL with any signed query. */
export function networkFailure(error: unknown): FetchFailure {
  const code = systemCode(error) ?? "";
  if (/CERT|UNABLE_TO_VERIFY/.test(code)) return new FetchFailure(`the TLS certificate was rejected (${code})`);
  const fallback = code ? `network error ${code}` : printable(messageOf(error).replace(/\?\S+/g, "?…"));
  return new FetchFailure(causeOfCode[code] ?? fallback, { transient: true });
}

export function diskFailure(error: unknown): KnownGoodError {
  const isFull = ["ENOSPC", "EDQUOT"].includes(systemCode(error) ?? "");
  const reason = isFull ? "the disk is full" : `cannot write the file: ${messageOf(error)}`;
  return new KnownGoodError(isFull ? "DISK_FULL" : "STORE_UNAVAILABLE", reason, { cause: error });
}

/** The same error, with words in front that say where it happened. */
export function prefixed(words: string, error: unknown): unknown {
  if (!(error instanceof KnownGoodError)) return error;
  const message = words + error.message;
  if (error instanceof FetchFailure) return new FetchFailure(message, error.details);
  return new KnownGoodError(error.code, message, { cause: error.cause });
}
