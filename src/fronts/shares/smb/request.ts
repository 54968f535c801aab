import { bytesPerCredit, encodeList, errorReply, HeaderFlag, Status, u64 } from "../../../network/smb/wire/index.ts";
import { limits } from "./limits.ts";
import { Refusal, type StatusName } from "./refusal.ts";
import type { Handle, PipeHandle, Reply, Request, SmbServerSession, Tree } from "./state.ts";

const previousFile = 2n ** 64n - 1n;

export function sessionOf({ session }: Request): SmbServerSession {
  if (!session) throw new Refusal("userSessionDeleted");
  return session;
}

export function treeOf(request: Request): Tree {
  const tree = sessionOf(request).trees.get(request.chain.treeId ?? 0);
  if (!tree) throw new Refusal("networkNameDeleted");
  return tree;
}

export const encodeFileId = (id: bigint): Buffer => encodeList(u64, [id, id]);

export function anyHandleOf(request: Request, fileId: Buffer): Handle | PipeHandle {
  const tree = treeOf(request);
  const named = u64.read(fileId, 8);
  const inherits = named === previousFile && request.header.flags & HeaderFlag.related;
  const handle = request.peer.handles.get(inherits ? (request.chain.fileId ?? 0n) : named);
  if (handle?.tree !== tree || u64.read(fileId, 0) !== named) throw new Refusal("fileClosed");
  request.chain.fileId = handle.id;
  return handle;
}

export function handleOf(request: Request, fileId: Buffer): Handle {
  const handle = anyHandleOf(request, fileId);
  if ("pipe" in handle) throw new Refusal("invalidDeviceRequest");
  return handle;
}

export function requireAccess(handle: Handle, anyOf: number): void {
  if (!(handle.access & anyOf)) throw new Refusal("accessDenied");
}

/** A request must have paid in credits for what it sends or asks for (MS-SMB2 3.3.5.2.5). */
export function requirePaid({ header }: Request, size: number): void {
  if (size > Math.min(limits.payload, Math.max(1, header.creditCharge) * bytesPerCredit))
    throw new Refusal("invalidParameter");
}

export const failure = (status: StatusName): Reply => ({ status: Status[status], body: errorReply.encode({}) });
