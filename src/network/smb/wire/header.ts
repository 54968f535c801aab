import { malformed } from "../errors.ts";
import { raw, record, u16, u32, u64 } from "./record.ts";

export const Command = {
  negotiate: 0,
  sessionSetup: 1,
  logoff: 2,
  treeConnect: 3,
  treeDisconnect: 4,
  create: 5,
  close: 6,
  flush: 7,
  read: 8,
  write: 9,
  lock: 10,
  ioctl: 11,
  cancel: 12,
  echo: 13,
  queryDirectory: 14,
  changeNotify: 15,
  queryInfo: 16,
  setInfo: 17,
  oplockBreak: 18,
} as const;

export const HeaderFlag = { reply: 1, async: 2, related: 4, signed: 8 } as const;

export const headerSize = 64;
export const signatureOffset = 48;
/** The payload that one credit pays for. */
export const bytesPerCredit = 65_536;
const protocolId = 0x424d53fe;

/** MS-SMB2 2.2.1. In an asynchronous message, `processId` and `treeId` together hold the async id. */
const layout = record({
  protocolId: u32,
  structureSize: u16,
  creditCharge: u16,
  status: u32,
  command: u16,
  credits: u16,
  flags: u32,
  nextCommand: u32,
  messageId: u64,
  processId: u32,
  treeId: u32,
  sessionId: u64,
  signature: raw(16),
});

export type Header = ReturnType<typeof layout.decode>;

export interface Message {
  header: Header;
  /** The header included, because the offsets in a body count from it. */
  bytes: Buffer;
}

export function encodeHeader(header: Partial<Header>): Buffer {
  return layout.encode({ ...header, protocolId, structureSize: headerSize });
}

export function decodeHeader(bytes: Buffer): Header {
  const header = layout.decode(bytes);
  if (header.protocolId !== protocolId || header.structureSize !== headerSize) throw malformed("it is not SMB 2 or 3");
  return header;
}

/** The messages of one frame: several if they are compounded. */
export function* messagesIn(frame: Buffer): Generator<Message> {
  for (let rest = frame; ; ) {
    const header = decodeHeader(rest);
    const next = header.nextCommand;
    if (next !== 0 && (next < headerSize || next % 8 !== 0)) throw malformed("compounded messages overlap");
    yield { header, bytes: next === 0 ? rest : rest.subarray(0, next) };
    if (next === 0) return;
    rest = rest.subarray(next);
  }
}
