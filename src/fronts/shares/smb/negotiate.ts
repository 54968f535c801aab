import { randomBytes } from "node:crypto";
import { onlyNtlm, spnegoInit } from "../../../network/smb/auth/index.ts";
import { extendPreauthHash, initialPreauthHash } from "../../../network/smb/crypto/index.ts";
import {
  Capability,
  cipherIds,
  dialectIds,
  type NegotiateReply,
  type NegotiateRequest,
  negotiateReply,
  negotiateRequest,
  preauthSha512,
  SecurityMode,
  signingIds,
  slice,
  validationReply,
  validationRequest,
} from "../../../network/smb/wire/index.ts";
import { limits } from "./limits.ts";
import { Refusal, Violation } from "./refusal.ts";
import type { Agreement, Peer, Reply, Request, Server } from "./state.ts";

const dialects = ["3.1.1", "3.0.2", "3.0", "2.1"] as const;
/** Tells a client that asked in SMB1 to ask again in SMB 2. */
const anyNewerDialect = 0x2ff;
const smb1 = { protocolId: 0x424d53ff, negotiate: 0x72, headerSize: 32, flagsOffset: 9, replyFlag: 0x80 } as const;

const bestDialect = (offered: number[]): (typeof dialects)[number] | undefined =>
  dialects.find((name) => offered.includes(dialectIds[name]));

/** The tables list the fastest first, and the server's preference wins. */
function firstOffered<Name extends string>(ids: Record<Name, number>, offered: number[] = []): Name | undefined {
  return (Object.keys(ids) as Name[]).find((name) => offered.includes(ids[name]));
}

function algorithmsFor(dialect: Agreement["dialect"], offer: NegotiateRequest): Pick<Agreement, "signing" | "cipher"> {
  if (dialect === "2.1") return { signing: "HMAC-SHA256", cipher: undefined };
  if (dialect !== "3.1.1")
    return { signing: "AES-CMAC", cipher: offer.capabilities & Capability.encryption ? "AES-128-CCM" : undefined };
  const { preauth, ciphers, signing } = offer.contexts;
  if (!preauth) throw new Refusal("invalidParameter");
  if (!preauth.hashes.includes(preauthSha512)) throw new Refusal("noPreauthOverlap");
  return { signing: firstOffered(signingIds, signing) ?? "AES-CMAC", cipher: firstOffered(cipherIds, ciphers) };
}

function termsOf(server: Server, agreement?: Agreement): Partial<NegotiateReply> {
  return {
    securityMode: SecurityMode.signingEnabled | (server.requireSigning ? SecurityMode.signingRequired : 0),
    dialect: agreement ? dialectIds[agreement.dialect] : anyNewerDialect,
    guid: server.guid,
    capabilities:
      Capability.largeMtu | (agreement?.cipher && agreement.dialect !== "3.1.1" ? Capability.encryption : 0),
    maxTransactSize: limits.payload,
    maxReadSize: limits.payload,
    maxWriteSize: limits.payload,
    systemTime: new Date(),
    data: spnegoInit.encode({ mechanisms: onlyNtlm }),
  };
}

/** MS-SMB2 3.3.5.4. */
export function negotiate({ peer, bytes }: Request): Reply {
  const offer = negotiateRequest.decode(bytes);
  const dialect = bestDialect(offer.dialects);
  if (!dialect) throw new Refusal(offer.dialects.length > 0 ? "notSupported" : "invalidParameter");
  const agreement = { dialect, offer, preauthHash: initialPreauthHash, ...algorithmsFor(dialect, offer) };
  peer.agreement = agreement;
  const contexts = {
    preauth: { hashes: [preauthSha512], salt: randomBytes(32) },
    ciphers: offer.contexts.ciphers && [agreement.cipher ? cipherIds[agreement.cipher] : 0],
    signing: offer.contexts.signing && [signingIds[agreement.signing]],
  };
  return {
    body: negotiateReply.encode({ ...termsOf(peer.server, agreement), contexts: dialect === "3.1.1" ? contexts : {} }),
    onEncoded(reply) {
      agreement.preauthHash = [[bytes], reply].reduce(extendPreauthHash, initialPreauthHash);
    },
  };
}

/** MS-SMB2 3.3.5.15.12. */
export function validateNegotiation({ agreement, server }: Peer, input: Buffer): Buffer {
  const said = validationRequest.decode(input);
  const agrees =
    agreement &&
    agreement.dialect !== "3.1.1" &&
    bestDialect(said.dialects) === agreement.dialect &&
    said.guid.equals(agreement.offer.guid) &&
    said.securityMode === agreement.offer.securityMode &&
    said.capabilities === agreement.offer.capabilities;
  if (!agrees) throw new Violation("the negotiation was changed on its way");
  return validationReply.encode(termsOf(server, agreement));
}

export const isSmb1 = (frame: Buffer): boolean => frame.length >= 4 && frame.readUInt32LE(0) === smb1.protocolId;

/** The SMB 2 reply of MS-SMB2 3.3.5.3.1, or else a whole SMB1 message that says that no dialect will do. */
export function answerSmb1(server: Server, frame: Buffer): Reply | Buffer {
  const header = Buffer.from(slice(frame, 0, smb1.headerSize));
  if (header[4] !== smb1.negotiate) throw new Violation("SMB1 is refused");
  if (frame.includes("\x02SMB 2.???\0", smb1.headerSize)) return { body: negotiateReply.encode(termsOf(server)) };
  header[smb1.flagsOffset] = smb1.replyFlag;
  return Buffer.concat([header, Buffer.of(1, 0xff, 0xff, 0, 0)]);
}
