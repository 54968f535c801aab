import { malformed } from "../errors.ts";
import { alignUp, raw, readField, record, slice, u8, u16, u32 } from "../wire/record.ts";

export const PduType = { request: 0, response: 2, fault: 3, bind: 11, bindAck: 12, alterContext: 14 } as const;
export const PduFlag = { first: 1, last: 2 } as const;
export const maxFragment = 4280;

/** The connection-oriented PDUs of DCE/RPC (C706 chapter 12), without authentication: SMB has done that. */
export const pduHeader = record({
  version: u16,
  type: u8,
  flags: u8,
  representation: u32,
  length: u16,
  authLength: u16,
  callId: u32,
});
/** Starts the body of a request, a response and a fault. Only a request has an operation. */
export const callPart = record({ allocationHint: u32, contextId: u16, operation: u16 });

const bindPart = record({
  maxSend: u16,
  maxReceive: u16,
  group: u32,
  contextCount: u32,
  contextId: u16,
  syntaxCount: u16,
  service: raw(20),
  encoding: raw(20),
});

const littleEndian = 0x10;
export const ndr = syntaxId("8a885d04-1ceb-11c9-9fe8-08002b104860", 2);

export interface Pdu {
  type: number;
  flags: number;
  callId: number;
  body: Buffer;
}

export function syntaxId(uuid: string, majorVersion: number): Buffer {
  const groups = uuid.split("-").map((group) => Buffer.from(group, "hex"));
  return Buffer.concat([
    ...groups.map((group, index) => (index < 3 ? group.reverse() : group)),
    Buffer.of(majorVersion, 0, 0, 0),
  ]);
}

export function encodePdu({ body, ...header }: Pdu): Buffer {
  const length = pduHeader.size + body.length;
  return Buffer.concat([pduHeader.encode({ ...header, version: 5, representation: littleEndian, length }), body]);
}

export function decodePdu(bytes: Buffer): Pdu {
  const { version, representation, length, authLength, type, flags, callId } = pduHeader.decode(bytes);
  if ((version & 0xff) !== 5 || !(representation & littleEndian) || authLength !== 0) {
    throw malformed("an RPC fragment is of an unknown kind");
  }
  return { type, flags, callId, body: slice(bytes, pduHeader.size, length - pduHeader.size) };
}

export function encodeBind(service: Buffer, callId: number): Buffer {
  const sizes = { maxSend: maxFragment, maxReceive: maxFragment };
  const body = bindPart.encode({ ...sizes, contextCount: 1, syntaxCount: 1, service, encoding: ndr });
  return encodePdu({ type: PduType.bind, flags: PduFlag.first | PduFlag.last, callId, body });
}

export function decodeBindAck(body: Buffer): { accepted: boolean; maxReceive: number } {
  const results = alignUp(10 + readField(u16, body, 8), 4);
  return { accepted: readField(u16, body, results + 4) === 0, maxReceive: readField(u16, body, 2) };
}

/** The fragments of one request or response. */
export function* encodeCall(
  { type, callId, operation, contextId }: { type: number; callId: number; operation?: number; contextId?: number },
  stub: Buffer,
  fragmentSize: number,
): Generator<Buffer> {
  const room = (fragmentSize - pduHeader.size - callPart.size) & ~7;
  for (let at = 0; at === 0 || at < stub.length; at += room) {
    const flags = (at === 0 ? PduFlag.first : 0) | (at + room >= stub.length ? PduFlag.last : 0);
    const start = callPart.encode({ allocationHint: stub.length - at, operation, contextId });
    yield encodePdu({ type, flags, callId, body: Buffer.concat([start, stub.subarray(at, at + room)]) });
  }
}
