import { randomBytes } from "node:crypto";
import { extendPreauthHash, initialPreauthHash } from "../crypto/index.ts";
import { malformed, SmbError } from "../errors.ts";
import {
  Capability,
  type Cipher,
  Command,
  ControlCode,
  cipherIds,
  type Dialect,
  dialectIds,
  fileSystemControl,
  ioctlReply,
  ioctlRequest,
  type NegotiateReply,
  type NegotiateRequest,
  negotiateReply,
  negotiateRequest,
  preauthSha512,
  SecurityMode,
  type SigningAlgorithm,
  Status,
  signingIds,
  validationReply,
  validationRequest,
} from "../wire/index.ts";
import type { Connection, Request } from "./connection.ts";
import type { Settings } from "./options.ts";

export interface Agreement {
  dialect: Dialect;
  signing: SigningAlgorithm;
  cipher: Cipher | undefined;
  preauthHash: Buffer;
  offer: NegotiateRequest;
  server: NegotiateReply;
}

export async function negotiate(connection: Connection, settings: Settings): Promise<Agreement> {
  const offer = offerFrom(settings);
  const body = negotiateRequest.encode(offer);
  const reply = await connection.send({
    command: Command.negotiate,
    body,
    guard: "plain",
    accept: [Status.notSupported],
  });
  if (reply.header.status !== Status.success) {
    throw new SmbError("UNSUPPORTED", `the server speaks none of the SMB dialects ${settings.dialects.join(", ")}`);
  }
  const server = negotiateReply.decode(reply.bytes);
  const dialect = chosen(settings.dialects, dialectIds, server.dialect);
  if (Math.min(server.maxReadSize, server.maxWriteSize, server.maxTransactSize) < 4096) {
    throw malformed("the server's size limits are too small to work with");
  }
  connection.multiCredit = dialect !== "2.0.2" && (server.capabilities & Capability.largeMtu) !== 0;
  const preauthHash = extendPreauthHash(extendPreauthHash(initialPreauthHash, reply.sent), [reply.bytes]);
  return { dialect, ...algorithmsOf(dialect, server, settings), preauthHash, offer, server };
}

/** Only 3.1.1 protects its negotiation. For older dialects, a protected request asks the server what it saw. */
export async function confirmNegotiation(
  connection: Connection,
  { offer, server, dialect }: Agreement,
  route: Pick<Request, "treeId" | "guard">,
): Promise<void> {
  const body = ioctlRequest.encode({
    controlCode: ControlCode.validateNegotiate,
    fileId: Buffer.alloc(16, 0xff),
    flags: fileSystemControl,
    maxOutput: validationReply.size,
    data: validationRequest.encode(offer),
  });
  // A server that predates the request says so under signature, which proves that it has nothing newer.
  const accept = dialect.startsWith("2") ? [Status.notSupported, Status.invalidDeviceRequest, Status.fileClosed] : [];
  const reply = await connection.send({ command: Command.ioctl, body, accept, ...route });
  if (reply.header.status !== Status.success) return;
  if (!ioctlReply.decode(reply.bytes).data.equals(validationReply.encode(server))) {
    throw new SmbError("TAMPERED", "the negotiation was changed on its way");
  }
}

function offerFrom({ dialects, ciphers, signingAlgorithms, requireSigning }: Settings): NegotiateRequest {
  const contexts = {
    preauth: { hashes: [preauthSha512], salt: randomBytes(32) },
    ciphers: ciphers.map((name) => cipherIds[name]),
    signing: signingAlgorithms.map((name) => signingIds[name]),
  };
  return {
    securityMode: SecurityMode.signingEnabled | (requireSigning ? SecurityMode.signingRequired : 0),
    capabilities: Capability.largeMtu | Capability.encryption,
    guid: randomBytes(16),
    dialects: dialects.map((name) => dialectIds[name]),
    contexts: dialects.includes("3.1.1") ? contexts : {},
  };
}

function algorithmsOf(
  dialect: Dialect,
  server: NegotiateReply,
  settings: Settings,
): Pick<Agreement, "signing" | "cipher"> {
  if (dialect.startsWith("2")) return { signing: "HMAC-SHA256", cipher: undefined };
  if (dialect !== "3.1.1") {
    return { signing: "AES-CMAC", cipher: server.capabilities & Capability.encryption ? "AES-128-CCM" : undefined };
  }
  const { preauth, ciphers: [cipher] = [], signing: [signing] = [] } = server.contexts;
  if (preauth?.hashes[0] !== preauthSha512) throw malformed("the server chose no pre-authentication hash");
  return {
    // CMAC is what 3.1.1 uses when there is no choice, so a server may fall back to it.
    signing: chosen([...settings.signingAlgorithms, "AES-CMAC"], signingIds, signing ?? signingIds["AES-CMAC"]),
    cipher: cipher ? chosen(settings.ciphers, cipherIds, cipher) : undefined,
  };
}

function chosen<Name extends string>(offered: readonly Name[], ids: Record<Name, number>, id: number): Name {
  const name = offered.find((candidate) => ids[candidate] === id);
  if (!name) throw malformed("the server chose a dialect or algorithm that was not offered");
  return name;
}
