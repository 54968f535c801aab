import {
  Access,
  CreateOption,
  emptyBody,
  flushRequest,
  readReply,
  readRequest,
  writeReply,
  writeRequest,
} from "../../../network/smb/wire/index.ts";
import type { OpenFile } from "../vfs/types.ts";
import { readsData, writesData } from "./access.ts";
import { Refusal } from "./refusal.ts";
import { anyHandleOf, handleOf, requireAccess, requirePaid } from "./request.ts";
import type { Handle, Reply, Request } from "./state.ts";

const writeThroughFlag = 1;
/** All 64 bits set, as a number. */
const atTheEnd = 2 ** 64;

function fileOf(handle: Handle, access: number): OpenFile {
  if (handle.isFolder) throw new Refusal("invalidDeviceRequest");
  if (!handle.file || !(handle.access & access)) throw new Refusal("accessDenied");
  return handle.file;
}

function requireRange(handle: Handle, position: number, length: number, use: "read" | "write"): void {
  if (!Number.isSafeInteger(position + length)) throw new Refusal("invalidParameter");
  if (handle.shared.locks.forbids(handle, { start: BigInt(position), length: BigInt(length) }, use))
    throw new Refusal("lockConflict");
}

/** Clients close a file after a failed write just as after a good one, so the handle must remember. */
export async function changeContent(handle: Handle, change: (file: OpenFile) => Promise<void>): Promise<void> {
  const file = fileOf(handle, writesData);
  try {
    await change(file);
  } catch (error) {
    handle.spoiled = true;
    throw error;
  }
}

/** MS-SMB2 3.3.5.12. */
export async function read(request: Request): Promise<Reply> {
  const { fileId, position, length, minimumCount } = readRequest.decode(request.bytes);
  const handle = anyHandleOf(request, fileId);
  requirePaid(request, length);
  if ("pipe" in handle) {
    const { status, data } = handle.pipe.read(length);
    return { status, body: readReply.encode({ data }) };
  }
  const file = fileOf(handle, readsData);
  requireRange(handle, position, length, "read");
  const bytes = await file.read(position, length);
  if (bytes.length < minimumCount || (bytes.length === 0 && length > 0)) throw new Refusal("endOfFile");
  handle.position = BigInt(position + bytes.length);
  return { body: readReply.encode({ data: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) }) };
}

/** MS-SMB2 3.3.5.13. */
export async function write(request: Request): Promise<Reply> {
  const { fileId, position, data, flags } = writeRequest.decode(request.bytes);
  const handle = anyHandleOf(request, fileId);
  const reply = { body: writeReply.encode({ count: data.length }) };
  if ("pipe" in handle) {
    await handle.pipe.write(data);
    return reply;
  }
  await changeContent(handle, async (file) => {
    requirePaid(request, data.length);
    const appends = position === atTheEnd || !(handle.access & Access.writeData);
    const start = appends ? (await file.stat()).size : position;
    requireRange(handle, start, data.length, "write");
    if (data.length > 0) await file.write(start, data);
    if (flags & writeThroughFlag || handle.options & CreateOption.writeThrough) await file.flush();
    handle.position = BigInt(start + data.length);
  });
  return reply;
}

export async function flush(request: Request): Promise<Reply> {
  const handle = handleOf(request, flushRequest.decode(request.bytes).fileId);
  requireAccess(handle, writesData);
  if (!handle.isFolder) await changeContent(handle, (file) => file.flush());
  return { body: emptyBody.encode({}) };
}
