import { malformed } from "../errors.ts";
import { type RpcCall, type RpcService, rpcFailure } from "./binding.ts";
import { NdrReader, NdrWriter } from "./ndr.ts";
import { syntaxId } from "./pdu.ts";

export interface Share {
  name: string;
  type: "disk" | "printer" | "device" | "ipc";
  /** An administrative share, such as `C$` or `IPC$`. */
  special: boolean;
  comment: string;
}

export const srvsvc: RpcService = { pipeName: "srvsvc", syntax: syntaxId("4b324fc8-1670-01d3-1278-5a47bf6ee188", 3) };

export const shareEnum = 15;
const level = 1;
const everything = 0xffffffff;
export const shareTypes = ["disk", "printer", "device", "ipc"] as const;

/** NetrShareEnum, MS-SRVS 3.1.4.8. */
export async function enumerateShares(call: RpcCall, host: string): Promise<Share[]> {
  const request = new NdrWriter().pointer().string(`\\\\${host}`);
  request.numbers(level, level).pointer().numbers(0, 0);
  request.numbers(everything).pointer().numbers(0);
  return decodeShares(await call(shareEnum, request.finish()));
}

export function decodeShares(stub: Buffer): Share[] {
  const reader = new NdrReader(stub);
  if (reader.number() !== level || reader.number() !== level) throw malformed("the share list is of another level");
  const hasArray = reader.pointer() && reader.bytes(8).readUInt32LE(4) !== 0;
  const readEntry = () => ({ hasName: reader.pointer(), kind: reader.number(), hasComment: reader.pointer() });
  const shares = (hasArray ? reader.array(readEntry) : []).map(({ hasName, kind, hasComment }) => ({
    name: hasName ? reader.string() : "",
    type: shareTypes[kind & 3] as Share["type"],
    special: kind >>> 31 === 1,
    comment: hasComment ? reader.string() : "",
  }));
  // The total and the resume handle only matter to a caller that asked for less than everything.
  reader.number();
  if (reader.pointer()) reader.number();
  const result = reader.number();
  if (result !== 0) throw rpcFailure(srvsvc, result);
  return shares;
}
