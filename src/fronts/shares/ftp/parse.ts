import type { SharePath } from "../vfs/types.ts";

export const maxLineBytes = 8192;
const maxPathLength = 4096;

/** A reply that ends a command early. */
export class FtpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export interface Command {
  verb: string;
  argument: string;
}

const utf8 = new TextDecoder("utf-8", { fatal: true });

/** One line of the control connection, without its LF. */
export function parseCommand(line: Uint8Array): Command {
  // Telnet's "interrupt" and "synch" bytes, which come before ABOR.
  const start = line.findIndex((byte) => byte < 0xf0);
  let text: string;
  try {
    text = utf8.decode(line.subarray(Math.max(0, start))).replace(/\r$/, "");
  } catch {
    throw new FtpError(501, "Commands must be UTF-8");
  }
  const [, verb, argument = ""] = /^([a-z]{3,4})(?: (.*))?$/is.exec(text) ?? [];
  if (!verb) throw new FtpError(500, "That is not a command");
  if (/[\0\r]/.test(argument)) throw new FtpError(501, "An argument cannot hold NUL or CR");
  return { verb: verb.toUpperCase(), argument };
}

/** ".." stops at the root. */
export function resolvePath(current: SharePath, given: string): SharePath {
  const path = given.startsWith("/") ? [] : [...current];
  for (const name of given.split("/")) {
    if (name === "..") path.pop();
    else if (name !== "" && name !== ".") path.push(name);
  }
  if (path.join("/").length > maxPathLength) throw new FtpError(553, `A path has at most ${maxPathLength} characters`);
  return path;
}

export function parseCount(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new FtpError(501, "Expected a number of bytes");
}

/** RFC 3659's time-val, which is in UTC. */
export const formatTime = (time: Date): string => time.toISOString().replace(/\D/g, "").slice(0, 14);

export function parseTime(text: string): Date {
  const time = new Date(text.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)$/, "$1-$2-$3T$4:$5:$6Z"));
  if (!Number.isNaN(+time) && formatTime(time) === text.slice(0, 14)) return time;
  throw new FtpError(501, "Expected a time as YYYYMMDDHHMMSS");
}
