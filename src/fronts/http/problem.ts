import { KnownGoodError, type Log, statusOfCode, toFailure } from "../../domain/index.ts";
import { TooManyRequests } from "../../repository/facade/index.ts";

const titles: Record<number, string> = {
  400: "Bad Request",
  401: "Unauthorized",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  408: "Request Timeout",
  409: "Conflict",
  413: "Content Too Large",
  415: "Unsupported Media Type",
  416: "Range Not Satisfiable",
  422: "Unprocessable Content",
  429: "Too Many Requests",
  500: "Internal Server Error",
  502: "Bad Gateway",
  503: "Service Unavailable",
  507: "Insufficient Storage",
};

export function logFailure(error: unknown, log: Log): void {
  const { code, message } = toFailure(error);
  const stack = code === "INTERNAL" ? (error as Error | undefined)?.stack : undefined;
  log("error", "request failed", { code, cause: message, stack });
}

/** The one place where an error becomes an RFC 9457 problem document. */
export function problemOf(error: unknown, log: Log, extraHeaders: Record<string, string> = {}): Response {
  const { code, message } = toFailure(error);
  const status = statusOfCode[code];
  if (status >= 500) logFailure(error, log);
  const detail = error instanceof KnownGoodError ? message : "an unexpected error; the server's log has the cause";
  const headers = {
    "content-type": "application/problem+json",
    "x-content-type-options": "nosniff",
    ...(status === 401 && { "www-authenticate": 'Bearer realm="knowngood"' }),
    ...(status === 503 && { "retry-after": "1" }),
    ...(error instanceof TooManyRequests && { "retry-after": String(error.retryAfterSeconds) }),
    ...extraHeaders,
  };
  return new Response(JSON.stringify({ type: "about:blank", title: titles[status], status, detail, code }), {
    status,
    headers,
  });
}
