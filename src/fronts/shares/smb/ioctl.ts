import {
  ControlCode,
  encodeList,
  fileSystemControl,
  headerSize,
  ioctlReply,
  ioctlRequest,
  u64,
} from "../../../network/smb/wire/index.ts";
import { fileNumber } from "./facts.ts";
import { validateNegotiation } from "./negotiate.ts";
import { Refusal } from "./refusal.ts";
import { anyHandleOf, encodeFileId, requirePaid, sessionOf, treeOf } from "./request.ts";
import type { Reply, Request } from "./state.ts";

const outputOffset = headerSize + 48;

/** MS-SMB2 3.3.5.15. */
export async function ioctl(request: Request): Promise<Reply> {
  const { controlCode, fileId, flags, maxOutput, data: input } = ioctlRequest.decode(request.bytes);
  treeOf(request);
  requirePaid(request, Math.max(maxOutput, input.length));
  if (flags !== fileSystemControl) throw new Refusal("notSupported");
  const bodyWith = (data: Buffer, id = fileId): Buffer[] => {
    if (data.length > maxOutput) throw new Refusal("bufferTooSmall");
    return ioctlReply.encode({ controlCode, fileId: id, inputOffset: outputOffset, data });
  };
  if (controlCode === ControlCode.dfsReferrals) throw new Refusal("fsDriverRequired");
  if (controlCode === ControlCode.validateNegotiate) {
    return { body: bodyWith(validateNegotiation(request.peer, input)), signWith: sessionOf(request) };
  }
  const handle = anyHandleOf(request, fileId);
  if ("pipe" in handle) {
    if (controlCode !== ControlCode.pipeTransceive) throw new Refusal("invalidDeviceRequest");
    await handle.pipe.write(input);
    const { status, data } = handle.pipe.read(maxOutput);
    return { status, body: bodyWith(data) };
  }
  if (controlCode === ControlCode.getReparsePoint) throw new Refusal("notAReparsePoint");
  if (controlCode !== ControlCode.objectId) throw new Refusal("invalidDeviceRequest");
  // MS-FSCC 2.1.3.1: the object, the volume of its birth, the object at birth, and no domain.
  const object = fileNumber(handle.share, handle.path);
  const volume = fileNumber(handle.share, []);
  return {
    body: bodyWith(encodeList(u64, [object, volume, volume, 0n, object, volume, 0n, 0n]), encodeFileId(handle.id)),
  };
}
