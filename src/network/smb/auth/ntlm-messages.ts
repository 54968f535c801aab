import { malformed } from "../errors.ts";
import { encodeList, type Field, raw, record, slice, u16, u32 } from "../wire/record.ts";

export const NtlmFlag = {
  unicode: 1,
  requestTarget: 4,
  sign: 0x10,
  ntlm: 0x200,
  alwaysSign: 0x8000,
  extendedSecurity: 0x80000,
  targetInfo: 0x800000,
  version: 0x2000000,
  keys128: 0x20000000,
  keyExchange: 0x40000000,
} as const;

export const TargetInfoId = { end: 0, computerName: 1, domainName: 2, flags: 6, timestamp: 7, targetName: 9 } as const;
export const micPresent = 2;
export const micOffset = 72;

interface Span {
  length: number;
  offset: number;
}

const span: Field<Span> = {
  size: 8,
  read: (bytes, at) => ({ length: u16.read(bytes, at), offset: u32.read(bytes, at + 4) }),
  write(bytes, at, { length, offset }) {
    if (length > 0xffff) throw malformed("a part of an NTLM message is too long");
    encodeList(u16, [length, length]).copy(bytes, at);
    u32.write(bytes, at + 4, offset);
  },
};

const signature = Buffer.from("NTLMSSP\0");
/** No product version, and revision 15 of the protocol. */
const version = Buffer.of(0, 0, 0, 0, 0, 0, 0, 15);
const start = { signature: raw(8), type: u32 };

/** MS-NLMP 2.2.1. */
const negotiatePart = record({ ...start, flags: u32, domain: span, workstation: span, version: raw(8) });
const challengePart = record({
  ...start,
  targetName: span,
  flags: u32,
  challenge: raw(8),
  reserved: raw(8),
  targetInfo: span,
  version: raw(8),
});
const authenticatePart = record({
  ...start,
  lmResponse: span,
  ntResponse: span,
  domain: span,
  user: span,
  workstation: span,
  encryptedKey: span,
  flags: u32,
  version: raw(8),
  mic: raw(16),
});

export interface NtlmChallenge {
  flags: number;
  challenge: Buffer;
  targetName: Buffer;
  targetInfo: Buffer;
}

export type NtlmAuthenticate = Record<"lmResponse" | "ntResponse" | "domain" | "user" | "encryptedKey", Buffer>;

export function encodeNtlmNegotiate(flags: number): Buffer {
  const empty = { length: 0, offset: negotiatePart.size };
  return negotiatePart.encode({ signature, type: 1, flags, domain: empty, workstation: empty, version });
}

export function isNtlmMessage(bytes: Buffer): boolean {
  return bytes.subarray(0, signature.length).equals(signature);
}

/** The flags that the client offers. Old clients send nothing after them. */
export function decodeNtlmNegotiate(bytes: Buffer): number {
  const fixed = record({ ...start, flags: u32 }).decode(bytes);
  if (!isNtlmMessage(bytes) || fixed.type !== 1) throw malformed("it is not the start of an NTLM login");
  return fixed.flags;
}

export function encodeNtlmChallenge({ flags, challenge, ...payloads }: NtlmChallenge): Buffer {
  const spans = placed(payloads, challengePart.size);
  const fixed = challengePart.encode({ signature, type: 2, flags, challenge, version, ...spans });
  return Buffer.concat([fixed, ...Object.values(payloads)]);
}

export function decodeNtlmChallenge(bytes: Buffer): NtlmChallenge {
  const fixed = challengePart.decode(bytes);
  if (!fixed.signature.equals(signature) || fixed.type !== 2) throw malformed("it is not an NTLM challenge");
  const payload = ({ offset, length }: Span): Buffer => slice(bytes, offset, length);
  const { flags, challenge } = fixed;
  return { flags, challenge, targetName: payload(fixed.targetName), targetInfo: payload(fixed.targetInfo) };
}

/** The MIC is left blank, because it is computed over this message. */
export function encodeNtlmAuthenticate(flags: number, payloads: NtlmAuthenticate): Buffer {
  const spans = {
    workstation: { length: 0, offset: authenticatePart.size },
    ...placed(payloads, authenticatePart.size),
  };
  const fixed = authenticatePart.encode({ signature, type: 3, flags, version, ...spans });
  return Buffer.concat([fixed, ...Object.values(payloads)]);
}

export function decodeNtlmAuthenticate(bytes: Buffer): NtlmAuthenticate & { flags: number } {
  // The version and the MIC are optional, so a message may be shorter than the full fixed part.
  const fixed = authenticatePart.decode(Buffer.concat([bytes], authenticatePart.size));
  if (!isNtlmMessage(bytes) || fixed.type !== 3) throw malformed("it is not an answer to an NTLM challenge");
  const payload = ({ offset, length }: Span): Buffer => slice(bytes, offset, length);
  return {
    flags: fixed.flags,
    lmResponse: payload(fixed.lmResponse),
    ntResponse: payload(fixed.ntResponse),
    domain: payload(fixed.domain),
    user: payload(fixed.user),
    encryptedKey: payload(fixed.encryptedKey),
  };
}

const pairHeader = record({ id: u16, length: u16 });

/** MS-NLMP 2.2.2.1. */
export function encodeTargetInfo(pairs: ReadonlyMap<number, Buffer>): Buffer {
  const encoded = [...pairs].flatMap(([id, value]) => [pairHeader.encode({ id, length: value.length }), value]);
  return Buffer.concat([...encoded, pairHeader.encode({ id: TargetInfoId.end })]);
}

export function decodeTargetInfo(bytes: Buffer): Map<number, Buffer> {
  const pairs = new Map<number, Buffer>();
  for (let at = 0; at < bytes.length; ) {
    const { id, length } = pairHeader.decode(bytes, at);
    if (id === TargetInfoId.end) break;
    pairs.set(id, slice(bytes, at + pairHeader.size, length));
    at += pairHeader.size + length;
  }
  return pairs;
}

function placed(payloads: Record<string, Buffer>, firstOffset: number): Record<string, Span> {
  const spans: Record<string, Span> = {};
  let offset = firstOffset;
  for (const [name, { length }] of Object.entries(payloads)) {
    spans[name] = { length, offset };
    offset += length;
  }
  return spans;
}
