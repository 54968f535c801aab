import { body } from "./body.ts";
import { headerSize } from "./header.ts";
import {
  alignUp,
  decodeList,
  encodeList,
  fileTime,
  noBytes,
  padded,
  raw,
  readField,
  record,
  slice,
  u16,
  u32,
} from "./record.ts";

export const dialectIds = { "2.0.2": 0x202, "2.1": 0x210, "3.0": 0x300, "3.0.2": 0x302, "3.1.1": 0x311 } as const;
/** Both tables are in order of preference: the fastest first. */
export const cipherIds = { "AES-128-GCM": 2, "AES-256-GCM": 4, "AES-128-CCM": 1, "AES-256-CCM": 3 } as const;
export const signingIds = { "AES-GMAC": 2, "AES-CMAC": 1, "HMAC-SHA256": 0 } as const;

export type Dialect = keyof typeof dialectIds;
export type Cipher = keyof typeof cipherIds;
export type SigningAlgorithm = keyof typeof signingIds;

export const SecurityMode = { signingEnabled: 1, signingRequired: 2 } as const;
export const Capability = { largeMtu: 4, encryption: 0x40 } as const;
export const preauthSha512 = 1;

/** The negotiate contexts of 3.1.1 (MS-SMB2 2.2.3.1). A request lists offers, a reply one choice of each. */
export interface NegotiateContexts {
  preauth?: { hashes: number[]; salt: Buffer };
  ciphers?: number[];
  signing?: number[];
}

export interface NegotiateRequest {
  securityMode: number;
  capabilities: number;
  guid: Buffer;
  dialects: number[];
  contexts: NegotiateContexts;
}

const ContextType = { preauth: 1, ciphers: 2, signing: 8 } as const;
const contextHeader = record({ type: u16, length: u16, reserved: u32 });

const requestPart = record({
  structureSize: u16,
  dialectCount: u16,
  securityMode: u16,
  reserved: u16,
  capabilities: u32,
  guid: raw(16),
  contextOffset: u32,
  contextCount: u16,
  reserved2: u16,
});

const replyBody = body(65, {
  securityMode: u16,
  dialect: u16,
  contextCount: u16,
  guid: raw(16),
  capabilities: u32,
  maxTransactSize: u32,
  maxReadSize: u32,
  maxWriteSize: u32,
  systemTime: fileTime,
  startTime: fileTime,
  dataOffset: u16,
  dataLength: u16,
  contextOffset: u32,
});

export type NegotiateReply = ReturnType<typeof replyBody.decode> & { contexts: NegotiateContexts };

export const negotiateRequest = {
  encode(request: NegotiateRequest): Buffer[] {
    const dialects = encodeList(u16, request.dialects);
    const { tail, ...place } = encodeContexts(request.contexts, requestPart.size + dialects.length);
    const fixed = requestPart.encode({
      ...request,
      ...place,
      structureSize: 36,
      dialectCount: request.dialects.length,
    });
    return [fixed, dialects, tail];
  },
  decode(message: Buffer): NegotiateRequest {
    const fixed = requestPart.decode(message, headerSize);
    const dialects = decodeList(u16, message, headerSize + requestPart.size, fixed.dialectCount);
    return {
      ...fixed,
      dialects,
      contexts: dialects.includes(dialectIds["3.1.1"]) ? decodeContexts(message, fixed) : {},
    };
  },
};

export const negotiateReply = {
  encode(reply: Partial<NegotiateReply>): Buffer[] {
    const { tail, ...place } = encodeContexts(reply.contexts ?? {}, 64 + (reply.data?.length || 1));
    return [...replyBody.encode({ ...reply, ...place }), tail];
  },
  decode(message: Buffer): NegotiateReply {
    const fixed = replyBody.decode(message);
    return { ...fixed, contexts: fixed.dialect === dialectIds["3.1.1"] ? decodeContexts(message, fixed) : {} };
  },
};

const validationPart = record({ capabilities: u32, guid: raw(16), securityMode: u16, dialectCount: u16 });

/** Before 3.1.1, both sides repeat the negotiation under signature to expose a downgrade (MS-SMB2 2.2.31.4). */
export const validationRequest = {
  encode(request: Omit<NegotiateRequest, "contexts">): Buffer {
    const fixed = validationPart.encode({ ...request, dialectCount: request.dialects.length });
    return Buffer.concat([fixed, encodeList(u16, request.dialects)]);
  },
  decode(bytes: Buffer): Omit<NegotiateRequest, "contexts"> {
    const fixed = validationPart.decode(bytes);
    return { ...fixed, dialects: decodeList(u16, bytes, validationPart.size, fixed.dialectCount) };
  },
};

export const validationReply = record({ capabilities: u32, guid: raw(16), securityMode: u16, dialect: u16 });

interface ContextPlace {
  contextOffset: number;
  contextCount: number;
}

function encodeContexts(contexts: NegotiateContexts, bodyLength: number): ContextPlace & { tail: Buffer } {
  const { preauth, ciphers, signing } = contexts;
  const encoded: Buffer[] = [];
  const add = (type: number, numbers: number[], rest = noBytes): void => {
    const data = Buffer.concat([encodeList(u16, numbers), rest]);
    encoded.push(Buffer.concat([contextHeader.encode({ type, length: data.length }), data]));
  };
  if (preauth) add(ContextType.preauth, [preauth.hashes.length, preauth.salt.length, ...preauth.hashes], preauth.salt);
  if (ciphers?.length) add(ContextType.ciphers, [ciphers.length, ...ciphers]);
  if (signing?.length) add(ContextType.signing, [signing.length, ...signing]);
  if (encoded.length === 0) return { contextOffset: 0, contextCount: 0, tail: noBytes };
  const start = alignUp(bodyLength, 8);
  const aligned = encoded.map((context, index) => (index < encoded.length - 1 ? padded(context, 8) : context));
  const tail = Buffer.concat([Buffer.alloc(start - bodyLength), ...aligned]);
  return { contextOffset: headerSize + start, contextCount: encoded.length, tail };
}

function decodeContexts(message: Buffer, { contextOffset, contextCount }: ContextPlace): NegotiateContexts {
  const contexts: NegotiateContexts = {};
  for (let index = 0, at = contextOffset; index < contextCount; index++) {
    const { type, length } = contextHeader.decode(message, at);
    const data = slice(message, at + contextHeader.size, length);
    const listAt = (offset: number): number[] => decodeList(u16, data, offset, readField(u16, data, 0));
    if (type === ContextType.ciphers) contexts.ciphers = listAt(2);
    if (type === ContextType.signing) contexts.signing = listAt(2);
    if (type === ContextType.preauth) {
      const hashes = listAt(4);
      contexts.preauth = { hashes, salt: slice(data, 4 + 2 * hashes.length, readField(u16, data, 2)) };
    }
    at = alignUp(at + contextHeader.size + length, 8);
  }
  return contexts;
}
