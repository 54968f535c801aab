import { malformed } from "../errors.ts";
import { readField, record, slice, totalLength, u8, u16, u32 } from "../wire/record.ts";
import { Sid } from "./sid.ts";

export interface Ace {
  type: "allow" | "deny" | "other";
  /** The AceType of MS-DTYP 2.4.4.1. It tells object and conditional entries from plain ones. */
  typeCode: number;
  flags: number;
  inherited: boolean;
  mask: number;
  /** Absent in an entry of type `other`, whose layout is not known. */
  sid?: Sid;
}

export interface SecurityDescriptor {
  owner?: Sid;
  group?: Sid;
  /** Absent if the file has no list, which allows everything. An empty list allows nothing. */
  accessList?: Ace[];
}

const descriptorPart = record({
  revision: u8,
  reserved: u8,
  control: u16,
  owner: u32,
  group: u32,
  auditList: u32,
  accessList: u32,
});
const listPart = record({ revision: u8, reserved: u8, size: u16, count: u16, reserved2: u16 });
const acePart = record({ typeCode: u8, flags: u8, size: u16, mask: u32 });

const accessListPresent = 4;
const selfRelative = 0x8000;
const inheritedFlag = 0x10;
const allowCodes = [0, 5, 9, 11];
const denyCodes = [1, 6, 10, 12];
const objectCodes = [5, 6, 11, 12];

/** The self-relative form of MS-DTYP 2.4.6. */
export function decodeSecurityDescriptor(bytes: Buffer): SecurityDescriptor {
  const { revision, control, owner, group, accessList } = descriptorPart.decode(bytes);
  if (revision !== 1) throw malformed("a security descriptor has an unknown revision");
  return {
    owner: owner ? Sid.fromBytes(bytes, owner) : undefined,
    group: group ? Sid.fromBytes(bytes, group) : undefined,
    accessList: control & accessListPresent && accessList ? decodeAccessList(bytes, accessList) : undefined,
  };
}

/** Writes plain allow and deny entries only. */
export function encodeSecurityDescriptor({
  owner,
  group,
  accessList,
}: {
  owner?: Sid;
  group?: Sid;
  accessList?: (Pick<Ace, "flags" | "mask"> & { type: "allow" | "deny"; sid: Sid })[];
}): Buffer {
  const parts: Buffer[] = [];
  const place = (part: Buffer): number => {
    parts.push(part);
    return descriptorPart.size + totalLength(parts) - part.length;
  };
  const entries = (accessList ?? []).flatMap(({ type, flags, mask, sid }) => {
    const who = sid.toBytes();
    return [acePart.encode({ typeCode: type === "allow" ? 0 : 1, flags, mask, size: acePart.size + who.length }), who];
  });
  const list = listPart.encode({ revision: 2, size: listPart.size + totalLength(entries), count: accessList?.length });
  const fixed = descriptorPart.encode({
    revision: 1,
    control: selfRelative | (accessList ? accessListPresent : 0),
    owner: owner && place(owner.toBytes()),
    group: group && place(group.toBytes()),
    accessList: accessList && place(Buffer.concat([list, ...entries])),
  });
  return Buffer.concat([fixed, ...parts]);
}

function decodeAccessList(bytes: Buffer, start: number): Ace[] {
  const { size, count } = listPart.decode(bytes, start);
  const list = slice(bytes, start, size);
  const entries: Ace[] = [];
  for (let at = listPart.size; entries.length < count; ) {
    const entry = slice(list, at, acePart.decode(list, at).size);
    entries.push(decodeAce(entry));
    at += entry.length;
  }
  return entries;
}

function decodeAce(entry: Buffer): Ace {
  const { typeCode, flags, mask } = acePart.decode(entry);
  const common = { typeCode, flags, mask, inherited: (flags & inheritedFlag) !== 0 };
  const type = allowCodes.includes(typeCode) ? "allow" : denyCodes.includes(typeCode) ? "deny" : "other";
  if (type === "other") return { type, ...common };
  let sidOffset = acePart.size;
  if (objectCodes.includes(typeCode)) {
    const guidFlags = readField(u32, entry, sidOffset);
    sidOffset += 4 + (guidFlags & 1 ? 16 : 0) + (guidFlags & 2 ? 16 : 0);
  }
  return { type, ...common, sid: Sid.fromBytes(entry, sidOffset) };
}
