import type { Entry } from "../vfs/types.ts";
import { formatTime } from "./parse.ts";

const months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const halfYearMs = 180 * 86_400_000;

/** As MLSD and MLST give it (RFC 3659). */
export function factsLine({ name, isFolder, size, modified, writable }: Entry): string {
  const kind = isFolder ? "type=dir" : `type=file;size=${size}`;
  const permissions = isFolder ? `el${writable ? "cdfmp" : ""}` : `r${writable ? "adfw" : ""}`;
  return `${kind};modify=${formatTime(modified)};perm=${permissions}; ${name}`;
}

/** As `ls -l` gives it, which is what clients expect of LIST. */
export function longLine({ name, isFolder, size, modified, writable }: Entry): string {
  const write = writable ? "w" : "-";
  const mode = isFolder ? `dr${write}xr-xr-x` : `-r${write}-r--r--`;
  const isRecent = Math.abs(Date.now() - +modified) < halfYearMs;
  const time = isRecent ? modified.toISOString().slice(11, 16) : ` ${modified.getUTCFullYear()}`;
  const day = `${months[modified.getUTCMonth()]} ${String(modified.getUTCDate()).padStart(2)}`;
  return `${mode} 1 knowngood knowngood ${String(size).padStart(12)} ${day} ${time} ${name}`;
}
