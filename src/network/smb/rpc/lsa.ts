import { malformed } from "../errors.ts";
import { describeSid, type ResolvedSid, type Sid } from "../security/index.ts";
import { Status, statusError } from "../wire/status.ts";
import type { RpcCall, RpcService } from "./binding.ts";
import { NdrReader, NdrWriter } from "./ndr.ts";
import { syntaxId } from "./pdu.ts";

export const lsa: RpcService = { pipeName: "lsarpc", syntax: syntaxId("12345778-1234-abcd-ef00-0123456789ab", 0) };

const Operation = { lookupSids: 15, openPolicy: 44 } as const;
const lookupNamesAccess = 0x800;
const workstationLevel = 1;
const maxSidsPerRequest = 20_480;
const unknownUse = 8;
const answered: number[] = [Status.success, Status.someNotMapped, Status.noneMapped];

/** LsarLookupSids, MS-LSAT 3.1.4.11. The policy handle ends with the pipe. */
export async function lookupSids(call: RpcCall, host: string, sids: readonly Sid[]): Promise<ResolvedSid[]> {
  const policy = await openPolicy(call, host);
  const resolved: ResolvedSid[][] = [];
  for (let at = 0; at < sids.length; at += maxSidsPerRequest) {
    const batch = sids.slice(at, at + maxSidsPerRequest);
    const request = new NdrWriter().bytes(policy).numbers(batch.length).pointer().numbers(batch.length);
    for (const _ of batch) request.pointer();
    for (const sid of batch) request.sid(sid);
    request.numbers(0, 0, workstationLevel, 0);
    resolved.push(decodeLookup(await call(Operation.lookupSids, request.finish()), batch));
  }
  return resolved.flat();
}

async function openPolicy(call: RpcCall, host: string): Promise<Buffer> {
  const noAttributes = [24, 0, 0, 0, 0, 0];
  const request = new NdrWriter()
    .pointer()
    .string(`\\\\${host}`)
    .numbers(...noAttributes, lookupNamesAccess);
  const reader = new NdrReader(await call(Operation.openPolicy, request.finish()));
  const policy = reader.bytes(20);
  const status = reader.number();
  if (status !== Status.success) throw statusError(status);
  return policy;
}

export function decodeLookup(stub: Buffer, sids: readonly Sid[]): ResolvedSid[] {
  const reader = new NdrReader(stub);
  const domains = reader.pointer() ? readDomains(reader) : [];
  const hasNames = reader.bytes(8).readUInt32LE(4) !== 0;
  const readEntry = () => ({
    use: reader.number() & 0xffff,
    hasName: reader.countedStringPointer(),
    index: reader.number(),
  });
  const names = (hasNames ? reader.array(readEntry) : []).map(({ use, hasName, index }) => ({
    use,
    name: hasName ? reader.string() : "",
    domain: domains[index] ?? "",
  }));
  const status = reader.bytes(8).readUInt32LE(4);
  if (!answered.includes(status)) throw statusError(status);
  if (names.length !== sids.length && status !== Status.noneMapped) throw malformed("not every SID was answered");
  return sids.map((sid, index) => describeSid(sid, names[index] ?? { use: unknownUse, name: "", domain: "" }));
}

function readDomains(reader: NdrReader): string[] {
  const hasArray = reader.bytes(12).readUInt32LE(4) !== 0;
  if (!hasArray) return [];
  const entries = reader.array(() => ({ hasName: reader.countedStringPointer(), hasSid: reader.pointer() }));
  return entries.map(({ hasName, hasSid }) => {
    const name = hasName ? reader.string() : "";
    if (hasSid) reader.sid();
    return name;
  });
}
