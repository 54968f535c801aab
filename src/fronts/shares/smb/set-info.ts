import {
  Access,
  dispositionInfo,
  FileClass,
  fileTime,
  InfoType,
  readField,
  renameInfo,
  Sharing,
  setInfoReply,
  setInfoRequest,
  size64,
  u64,
} from "../../../network/smb/wire/index.ts";
import { entryOf } from "./facts.ts";
import { keyOf, requireSharable } from "./open-table.ts";
import { parsePath } from "./paths.ts";
import { Refusal, unlessMissing } from "./refusal.ts";
import { handleOf, requireAccess } from "./request.ts";
import type { Handle, Reply, Request } from "./state.ts";
import { changeContent } from "./transfer.ts";

const modifiedOffset = 16;

const setters = new Map<number, (handle: Handle, data: Buffer) => Promise<void> | void>([
  [FileClass.basic, setTimes],
  [FileClass.rename, rename],
  [FileClass.disposition, setDisposition],
  [FileClass.position, setPosition],
  [FileClass.endOfFile, (handle, data) => resize(handle, readField(size64, data, 0))],
  [FileClass.allocation, setAllocation],
]);

/** MS-SMB2 3.3.5.21. */
export async function setInfo(request: Request): Promise<Reply> {
  const { fileId, infoType, infoClass, data } = setInfoRequest.decode(request.bytes);
  const handle = handleOf(request, fileId);
  const set = infoType === InfoType.file ? setters.get(infoClass) : undefined;
  if (!set) throw new Refusal("notSupported");
  await set(handle, data);
  return { body: setInfoReply.encode({}) };
}

/** Only the time of modification is kept. Refusing the rest would fail every copy, since clients always send it. */
async function setTimes(handle: Handle, data: Buffer): Promise<void> {
  requireAccess(handle, Access.writeAttributes);
  // Zero and negative values mean "leave it".
  if (BigInt.asIntN(64, readField(u64, data, modifiedOffset)) <= 0n) return;
  await handle.share.driver.setModified(handle.path, fileTime.read(data, modifiedOffset));
}

function setPosition(handle: Handle, data: Buffer): void {
  handle.position = readField(u64, data, 0);
}

async function resize(handle: Handle, size: number): Promise<void> {
  if (handle.isFolder || !Number.isSafeInteger(size)) throw new Refusal("invalidParameter");
  requireAccess(handle, Access.writeData);
  await changeContent(handle, (file) => file.truncate(size));
}

/** Nothing is reserved ahead, but a file is never longer than its allocation. */
async function setAllocation(handle: Handle, data: Buffer): Promise<void> {
  requireAccess(handle, Access.writeData);
  const size = readField(size64, data, 0);
  if (size < (await entryOf(handle)).size) await resize(handle, size);
}

async function setDisposition(handle: Handle, data: Buffer): Promise<void> {
  requireAccess(handle, Access.delete);
  const { deletePending } = dispositionInfo.decode(data);
  if (deletePending && handle.path.length === 0) throw new Refusal("cannotDelete");
  if (deletePending && handle.isFolder) {
    for await (const _ of handle.share.driver.list(handle.path)) throw new Refusal("directoryNotEmpty");
  }
  handle.shared.doomedBy = deletePending ? handle : undefined;
}

/** MS-FSA 2.1.5.15.11. */
async function rename(handle: Handle, data: Buffer): Promise<void> {
  requireAccess(handle, Access.delete);
  const { share, shared } = handle;
  const { files } = handle.peer.server;
  const { path: text, replace } = renameInfo.decode(data);
  const target = parsePath(text.replace(/^\\/, ""));
  if (target.length === 0 || handle.path.length === 0) throw new Refusal("accessDenied");
  const folder = target.slice(0, -1);
  const key = keyOf(share, target);
  await files.alone([shared.key, key], async () => {
    if (shared.doomedBy) throw new Refusal("deletePending");
    if (!(await share.driver.stat(folder).catch(unlessMissing))?.isFolder) throw new Refusal("pathNotFound");
    requireSharable(files.find(keyOf(share, folder)), {
      access: Access.writeData,
      sharing: Sharing.read | Sharing.write,
    });
    if (handle.isFolder && files.hasOpenBelow(shared)) throw new Refusal("accessDenied");
    if (target.join("\\") === handle.path.join("\\")) return;
    const taken = await share.driver.stat(target).catch(unlessMissing);
    const takenKey = taken && keyOf(share, [...folder, taken.name]);
    if (takenKey && takenKey !== shared.key) {
      if (!replace) throw new Refusal("nameCollision");
      if (taken.isFolder || files.find(takenKey)) throw new Refusal("accessDenied");
    }
    const source = handle.path.join("\\");
    await share.driver.rename(handle.path, target, { replace });
    files.move(shared, key);
    for (const other of shared.handles) {
      // Folders that differ only by case share their keys, so a path spelt otherwise may lead to a file that stayed.
      const stayed = other.path.join("\\") !== source && (await share.driver.stat(other.path).catch(unlessMissing));
      if (!stayed) other.path = target;
    }
  });
}
