import type { Entry } from "../vfs/types.ts";
import type { Call } from "./call.ts";
import { NfsError } from "./status.ts";
import type { TreePath } from "./tree.ts";
import type { XdrReader } from "./xdr.ts";

const types = { file: 1, folder: 2 };
const fileSystemId = 0x6b67;

/** Below 2^63, since some clients keep it signed. */
export const fileIdOf = (path: TreePath): bigint => Bun.hash.xxHash64(path.join("/")) >> 1n;

/** `nfstime3`, which runs from 1970 to 2106. */
export function timeOf(date: Date): [seconds: number, nanoseconds: number] {
  const milliseconds = Math.min(Math.max(date.getTime() || 0, 0), 0xffff_ffff * 1000);
  return [Math.floor(milliseconds / 1000), (milliseconds % 1000) * 1_000_000];
}

/** `fattr3`. A link count of 1 on a folder tells `find` that the number of subfolders is not known. */
export function writeAttributes({ reply, owner }: Call, path: TreePath, entry: Entry): void {
  const mode = 0o444 | (entry.isFolder ? 0o111 : 0) | (entry.writable ? 0o200 : 0);
  const time = timeOf(entry.modified);
  reply.uint32(entry.isFolder ? types.folder : types.file, mode, 1, owner.uid, owner.gid);
  reply.uint64(entry.size, entry.size, 0, fileSystemId, fileIdOf(path)).uint32(...time, ...time, ...time);
}

/** `post_op_attr`. */
export function writeOptionalAttributes(call: Call, path: TreePath, entry: Entry | undefined): void {
  call.reply.bool(entry !== undefined);
  if (entry) writeAttributes(call, path, entry);
}

/** `wcc_data` without the state before, which a driver cannot give atomically. */
export function writeChange(call: Call, path: TreePath, after?: Entry): void {
  call.reply.bool(false);
  writeOptionalAttributes(call, path, after);
}

export interface Changes {
  size?: bigint;
  modified?: Date;
}

/** `sattr3`. Shares keep no mode, owner or access time; refusing those would break `cp -p`. */
export function readChanges(args: XdrReader): Changes {
  const _modeOwnerAndGroup = [0, 1, 2].map(() => args.optional(() => args.uint32()));
  const size = args.optional(() => args.uint64());
  const _accessed = readNewTime(args);
  const modified = readNewTime(args);
  return { size, modified };
}

function readNewTime(args: XdrReader): Date | undefined {
  const how = (["unchanged", "server", "client"] as const)[args.choice(3)];
  if (how === "client") return new Date(args.uint32() * 1000 + Math.floor(args.uint32() / 1_000_000));
  return how === "server" ? new Date() : undefined;
}

export function fileOffset(value: bigint): number {
  if (value > Number.MAX_SAFE_INTEGER) throw new NfsError("FBIG", "past the largest file size");
  return Number(value);
}
