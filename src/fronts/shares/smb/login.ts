import { randomBytes } from "node:crypto";
import { LoginAcceptor, type LoginClaim } from "../../../network/smb/auth/index.ts";
import { deriveKeys, extendPreauthHash } from "../../../network/smb/crypto/index.ts";
import { isSmbError } from "../../../network/smb/errors.ts";
import {
  emptyBody,
  SecurityMode,
  SessionFlag,
  Status,
  sessionSetupReply,
  sessionSetupRequest,
} from "../../../network/smb/wire/index.ts";
import type { Visitor } from "../vfs/types.ts";
import { limits } from "./limits.ts";
import { hasCode, Refusal } from "./refusal.ts";
import { sessionOf } from "./request.ts";
import type { Peer, Reply, Request, SmbServerSession } from "./state.ts";
import { endTree } from "./trees.ts";

const serverName = "KNOWNGOOD";
const bindingFlag = 1;

/** MS-SMB2 3.3.5.5. */
export async function sessionSetup({ peer, header, bytes, session: existing }: Request): Promise<Reply> {
  const { agreement, server } = peer;
  const { flags, securityMode, data, previousSessionId } = sessionSetupRequest.decode(bytes);
  if (!agreement || flags & bindingFlag) throw new Refusal("requestNotAccepted");
  if (server.requireEncryption && !agreement.cipher) throw new Refusal("accessDenied");
  if (bytes.length > limits.frameBeforeLogin) throw new Refusal("invalidParameter");
  const id = header.sessionId || BigInt(randomBytes(6).readUIntLE(0, 6)) + 1n;
  let login = peer.logins.get(id);
  // It is put back only if it goes on, so that a challenge gets one answer.
  peer.logins.delete(id);
  if (!login) {
    if (header.sessionId && !existing) throw new Refusal("userSessionDeleted");
    if (!existing && peer.logins.size + peer.sessions.size >= limits.sessionsPerConnection)
      throw new Refusal("insufficientResources");
    login = { acceptor: new LoginAcceptor(serverName), preauthHash: agreement.preauthHash };
  }
  const { acceptor } = login;
  const preauthHash = extendPreauthHash(login.preauthHash, [bytes]);
  try {
    const step = acceptor.accept(data);
    if (Buffer.isBuffer(step)) {
      const next = { acceptor, preauthHash };
      peer.logins.set(id, next);
      return {
        status: Status.moreProcessingRequired,
        sessionId: id,
        body: sessionSetupReply.encode({ data: step }),
        onEncoded(reply) {
          next.preauthHash = extendPreauthHash(preauthHash, reply);
        },
      };
    }
    const { visitor, sessionKey, finalToken } = await admit(peer, step);
    if (existing && !isSameUser(existing, visitor)) throw new Refusal("accessDenied");
    const session = existing ?? {
      id,
      visitor,
      lastNonce: 0n,
      trees: new Map(),
      keys: deriveKeys(sessionKey, { ...agreement, preauthHash }),
      mustSign: server.requireSigning || (securityMode & SecurityMode.signingRequired) !== 0,
    };
    peer.sessions.set(id, session);
    if (previousSessionId !== id) dropPrevious(peer, previousSessionId, visitor);
    const body = sessionSetupReply.encode({
      flags: server.requireEncryption ? SessionFlag.encryptData : 0,
      data: finalToken,
    });
    return { body, sessionId: id, signWith: session };
  } catch (error) {
    if (existing) await endSession(peer, existing);
    if (!isSmbError(error, "LOGON_FAILED") && !hasCode(error, "DENIED")) throw error;
    server.host.log("info", "smb.login-refused", { address: peer.address, reason: (error as Error).message });
    throw new Refusal("logonFailure");
  }
}

async function admit(
  { server, address }: Peer,
  claim: LoginClaim,
): Promise<{ visitor: Visitor; sessionKey: Buffer; finalToken: Buffer }> {
  let proven: ReturnType<LoginClaim["verify"]>;
  const user = await server.host.withNtHash(claim.user, address, (hash) => {
    proven = claim.verify(hash);
    return proven !== undefined;
  });
  if (!proven) throw new Refusal("logonFailure");
  return { ...proven, visitor: { protocol: "smb", address, user, domain: claim.domain } };
}

const isSameUser = (session: SmbServerSession, visitor: Visitor): boolean =>
  session.visitor.user?.name === visitor.user?.name;

/** A client that comes back after a network failure would otherwise be shut out by its own open files. */
function dropPrevious(current: Peer, sessionId: bigint, visitor: Visitor): void {
  for (const peer of current.server.peers) {
    const previous = peer !== current && peer.sessions.size === 1 && peer.sessions.get(sessionId);
    if (previous && isSameUser(previous, visitor)) peer.hangUp("the client reconnected");
  }
}

export async function endSession(peer: Peer, session: SmbServerSession): Promise<void> {
  peer.sessions.delete(session.id);
  peer.logins.delete(session.id);
  peer.lastEnded = session;
  for (const tree of session.trees.values()) await endTree(peer, session, tree);
}

export async function logoff(request: Request): Promise<Reply> {
  emptyBody.decode(request.bytes);
  await endSession(request.peer, sessionOf(request));
  return { body: emptyBody.encode({}) };
}
