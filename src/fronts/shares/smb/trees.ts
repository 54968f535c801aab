import { Access, emptyBody, treeConnectReply, treeConnectRequest } from "../../../network/smb/wire/index.ts";
import { readOnlyAccess } from "./access.ts";
import { release } from "./close.ts";
import { limits } from "./limits.ts";
import { Refusal, unlessMissing } from "./refusal.ts";
import { sessionOf, treeOf } from "./request.ts";
import type { Peer, Reply, Request, SmbServerSession, Tree } from "./state.ts";

export const pipeShare = "IPC$";
const ShareType = { disk: 1, pipe: 2 } as const;
const noOfflineCopies = 0x30;

/** MS-SMB2 3.3.5.7. */
export async function treeConnect(request: Request): Promise<Reply> {
  const { peer } = request;
  const session = sessionOf(request);
  const name = /^\\\\[^\\]+\\([^\\]+)$/.exec(treeConnectRequest.decode(request.bytes).data.toString("utf16le"))?.[1];
  if (!name) throw new Refusal("badNetworkName");
  if (session.trees.size >= limits.treesPerSession) throw new Refusal("insufficientResources");
  const isPipes = name.toUpperCase() === pipeShare;
  const share = isPipes ? undefined : await peer.server.host.mount(session.visitor, name).catch(unlessMissing);
  if (!share && !isPipes) throw new Refusal("badNetworkName");
  const id = ++peer.lastId;
  session.trees.set(id, { id, share: share && { ...share, user: session.visitor.user?.name ?? "" } });
  const maximalAccess = share?.access === "read" ? readOnlyAccess : Access.all;
  return {
    treeId: id,
    body: treeConnectReply.encode({
      shareType: share ? ShareType.disk : ShareType.pipe,
      flags: noOfflineCopies,
      maximalAccess,
    }),
  };
}

/** Abandons what is still open, and never fails. */
export async function endTree(peer: Peer, session: SmbServerSession, tree: Tree): Promise<void> {
  session.trees.delete(tree.id);
  const handles = [...peer.handles.values()].filter((handle) => handle.tree === tree);
  // Otherwise a waiting lock could be granted as its neighbours go.
  for (const handle of handles) if ("shared" in handle) handle.shared.locks.stopWaiting(handle);
  for (const handle of handles) {
    await release(peer, handle, "abandon").catch((error) =>
      peer.server.host.log("warn", "smb.failed", { address: peer.address, error: String(error) }),
    );
  }
}

export async function treeDisconnect(request: Request): Promise<Reply> {
  emptyBody.decode(request.bytes);
  await endTree(request.peer, sessionOf(request), treeOf(request));
  return { body: emptyBody.encode({}) };
}
