import { malformed, SmbError } from "../errors.ts";
import { noBytes, readField, u32 } from "../wire/record.ts";
import {
  callPart,
  decodeBindAck,
  decodePdu,
  encodeBind,
  encodeCall,
  maxFragment,
  type Pdu,
  PduFlag,
  PduType,
  pduHeader,
} from "./pdu.ts";

export interface Pipe {
  send(bytes: Buffer): Promise<void>;
  receive(): Promise<Buffer>;
}

export interface RpcService {
  pipeName: string;
  syntax: Buffer;
}

/** One call at a time. */
export type RpcCall = (operation: number, stub: Buffer) => Promise<Buffer>;

/** With fragments of the usual size, about 17 MB. */
const maxFragmentsPerReply = 4096;
const smallestFragment = 1024;
const accessDeniedFault = 5;

export async function bind(pipe: Pipe, service: RpcService): Promise<RpcCall> {
  let callId = 1;
  let unread = noBytes;

  async function receivePdu(): Promise<Pdu> {
    while (unread.length < pduHeader.size || unread.length < pduHeader.decode(unread).length) {
      const more = await pipe.receive();
      if (more.length === 0) throw malformed("an RPC reply ends early");
      unread = Buffer.concat([unread, more]);
    }
    const pdu = decodePdu(unread);
    if (pdu.callId !== callId || pdu.body.length > maxFragment) throw malformed("an RPC reply does not fit its call");
    unread = unread.subarray(pduHeader.size + pdu.body.length);
    return pdu;
  }

  await pipe.send(encodeBind(service.syntax, callId));
  const answer = await receivePdu();
  const ack = answer.type === PduType.bindAck ? decodeBindAck(answer.body) : undefined;
  if (!ack?.accepted) throw new SmbError("UNSUPPORTED", `the server does not offer the ${service.pipeName} service`);
  const fragmentSize = Math.max(smallestFragment, Math.min(maxFragment, ack.maxReceive));

  return async (operation, stub) => {
    callId++;
    for (const fragment of encodeCall({ type: PduType.request, callId, operation }, stub, fragmentSize)) {
      await pipe.send(fragment);
    }
    const parts: Buffer[] = [];
    while (parts.length < maxFragmentsPerReply) {
      const { type, flags, body } = await receivePdu();
      if (type === PduType.fault) throw rpcFailure(service, readField(u32, body, callPart.size));
      if (type !== PduType.response) throw malformed("an RPC call was not answered with a response");
      parts.push(body.subarray(callPart.size));
      if (flags & PduFlag.last) return Buffer.concat(parts);
    }
    throw malformed("an RPC reply does not end");
  };
}

/** For a fault or a Win32 error code. */
export function rpcFailure({ pipeName }: RpcService, code: number): SmbError {
  if (code === accessDeniedFault) return new SmbError("ACCESS_DENIED", `access to the ${pipeName} service is denied`);
  return new SmbError("SERVER_ERROR", `the ${pipeName} service failed with the code 0x${code.toString(16)}`);
}
