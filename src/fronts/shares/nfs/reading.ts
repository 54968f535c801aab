// The NFS procedures that change nothing, apart from the listings. RFC 1813, section 3.3.
import { writeAttributes, writeOptionalAttributes } from "./attributes.ts";
import { type Call, enter, type Found, find, readHandle } from "./call.ts";
import { limits } from "./limits.ts";
import { NfsError, orStale, statuses } from "./status.ts";
import { spelledAs, step, type TreePath, textOf } from "./tree.ts";

const rights = { read: 1, lookup: 2, modify: 4, extend: 8, delete: 16 };
const properties = { canSetTime: 16 };

export async function findFolder(call: Call, path: TreePath): Promise<Found> {
  const folder = await find(call, path);
  if (!folder.entry.isFolder) throw new NfsError("NOTDIR", "not a folder");
  return folder;
}

/** Most results begin so. */
export function succeedWith(call: Call, { path, entry }: Found): void {
  call.reply.uint32(statuses.OK);
  writeOptionalAttributes(call, path, entry);
}

export async function getAttributes(call: Call): Promise<void> {
  const { path, entry } = await find(call, readHandle(call));
  call.reply.uint32(statuses.OK);
  writeAttributes(call, path, entry);
}

export async function lookUp(call: Call): Promise<void> {
  const folderPath = readHandle(call);
  const name = textOf(call.args.opaque());
  const folder = await findFolder(call, folderPath);
  call.subject = step(folder.path, name);
  const place = await enter(call, call.subject);
  const entry = await place.driver.stat(place.inShare);
  const { path } = spelledAs(place, entry);
  call.reply.uint32(statuses.OK).opaque(call.state.handles.handleOf(path));
  writeOptionalAttributes(call, path, entry);
  writeOptionalAttributes(call, folder.path, folder.entry);
}

export async function checkAccess(call: Call): Promise<void> {
  const path = readHandle(call);
  const asked = call.args.uint32();
  const found = await find(call, path);
  const { isFolder, writable } = found.entry;
  const toRead = rights.read | (isFolder ? rights.lookup : 0);
  const toWrite = rights.modify | rights.extend | (isFolder ? rights.delete : 0);
  succeedWith(call, found);
  call.reply.uint32(asked & (toRead | (writable || call.state.uploads.peek(found) ? toWrite : 0)));
}

export async function read(call: Call): Promise<void> {
  const path = readHandle(call);
  const position = Number(call.args.uint64());
  const count = call.args.uint32();
  const found = await find(call, path);
  const { entry } = found;
  if (entry.isFolder) throw new NfsError("ISDIR", "a folder cannot be read as a file");
  const length = Math.min(count, limits.transferBytes, entry.size - position);
  const { uploads, readers } = call.state;
  const bytes =
    length > 0
      ? await orStale(uploads.peek(found)?.file.read(position, length) ?? readers.read(found, entry, position, length))
      : new Uint8Array();
  succeedWith(call, found);
  const isAtEnd = bytes.length < length || position + bytes.length >= entry.size;
  call.reply.uint32(bytes.length).bool(isAtEnd).opaque(bytes);
}

export async function reportSpace(call: Call): Promise<void> {
  const found = await find(call, readHandle(call));
  const { total, free } = await found.driver.space();
  const whole = (bytes: number): number => Math.floor(Math.min(Math.max(bytes, 0), Number.MAX_SAFE_INTEGER));
  succeedWith(call, found);
  // Zeroes say that files are not counted, and that the figures may change at any time.
  call.reply.uint64(whole(total), whole(free), whole(free), 0, 0, 0).uint32(0);
}

export async function reportTransferSizes(call: Call): Promise<void> {
  succeedWith(call, await find(call, readHandle(call)));
  const largestPreferredAndMultiple = [limits.transferBytes, limits.transferBytes, 4096];
  const timeStep = [0, 1_000_000];
  call.reply.uint32(...largestPreferredAndMultiple, ...largestPreferredAndMultiple, limits.listingReplyBytes);
  call.reply.uint64(Number.MAX_SAFE_INTEGER).uint32(...timeStep, properties.canSetTime);
}

export async function reportNameRules(call: Call): Promise<void> {
  succeedWith(call, await find(call, readHandle(call)));
  const rules = { refusesLongNames: true, restrictsChown: true, ignoresCase: true, keepsCase: true };
  call.reply.uint32(1, limits.nameBytes).bool(...Object.values(rules));
}
