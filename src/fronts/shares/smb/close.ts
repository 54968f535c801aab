import { CreateOption, closeReply, closeRequest } from "../../../network/smb/wire/index.ts";
import { entryOf, factsOf } from "./facts.ts";
import { hasCode } from "./refusal.ts";
import { anyHandleOf } from "./request.ts";
import type { Handle, Peer, PipeHandle, Reply, Request } from "./state.ts";

const wantsFacts = 1;

/** MS-SMB2 3.3.5.10. The reply is an error if the driver could not keep the file. */
export async function close(request: Request): Promise<Reply> {
  const { flags, fileId } = closeRequest.decode(request.bytes);
  const handle = anyHandleOf(request, fileId);
  // The facts are optional, so a failure to get them must not keep the file open.
  const entry = flags & wantsFacts && "share" in handle ? await entryOf(handle).catch(() => undefined) : undefined;
  await release(request.peer, handle, "close");
  return { body: closeReply.encode(entry ? { flags: wantsFacts, ...factsOf(entry) } : {}) };
}

/** The handle is gone afterwards, even if this fails. */
export async function release(peer: Peer, handle: Handle | PipeHandle, ending: "close" | "abandon"): Promise<void> {
  peer.handles.delete(handle.id);
  peer.server.handleCount--;
  if ("pipe" in handle) return;
  const { shared } = handle;
  shared.locks.releaseAll(handle);
  handle.watch?.end();
  if (handle.options & CreateOption.deleteOnClose) shared.doomedBy = handle;
  try {
    // A file that is being deleted, or that lacks a part, must not be taken for a finished upload.
    await handle.file?.[shared.doomedBy || handle.spoiled ? "abandon" : ending]();
    await handle.listing?.suspend();
  } finally {
    await peer.server.files.alone([shared.key], () => leave(handle));
  }
}

async function leave(handle: Handle): Promise<void> {
  const { shared, peer } = handle;
  shared.handles.delete(handle);
  if (shared.handles.size > 0) return;
  peer.server.files.forget(shared);
  await shared.doomedBy?.share.driver.remove(shared.doomedBy.path).catch((error) => {
    // As on Windows, a folder that has been filled in the meantime just stays.
    if (!hasCode(error, "NOT_FOUND", "NOT_EMPTY")) throw error;
  });
}
