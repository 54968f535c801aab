import {
  decrypt,
  encrypt,
  hasValidSignature,
  isEncrypted,
  sign,
  transformHeader,
} from "../../../network/smb/crypto/index.ts";
import {
  Command,
  encodeHeader,
  encodeList,
  type Header,
  HeaderFlag,
  headerSize,
  totalLength,
  u64,
} from "../../../network/smb/wire/index.ts";
import { Refusal, Violation } from "./refusal.ts";
import type { Peer, Reply, Request, SmbServerSession } from "./state.ts";

export interface Outgoing {
  header: Partial<Header> & { flags: number };
  reply: Reply;
  signer?: SmbServerSession;
}

/** `sealedBy` is the session whose key the frame was encrypted with. */
export function unseal(peer: Peer, frame: Buffer): { plain: Buffer; sealedBy?: SmbServerSession } {
  if (!isEncrypted(frame)) return { plain: frame };
  const sealedBy = peer.sessions.get(transformHeader.decode(frame).sessionId);
  const cipher = peer.agreement?.cipher;
  if (!sealedBy || !cipher) throw new Violation("an encrypted message belongs to no session");
  return { plain: decrypt({ cipher, key: sealedBy.keys.clientToServer }, frame), sealedBy };
}

/** MS-SMB2 3.3.5.2.4 and 3.3.5.2.9. */
export function requireProtection(
  { peer, session, header, bytes }: Request,
  sealedBy: SmbServerSession | undefined,
): void {
  if (!session || !peer.agreement || session === sealedBy) return;
  if (sealedBy) throw new Violation("a message was encrypted by another session than its own");
  const { signing, dialect } = peer.agreement;
  const isSigned = (header.flags & HeaderFlag.signed) !== 0;
  if (isSigned && !hasValidSignature({ algorithm: signing, key: session.keys.signing }, bytes)) {
    throw new Violation("a message has a wrong signature");
  }
  // In 3.1.1 the signature of a tree connect is what proves that the negotiation was not changed.
  const mustSign = session.mustSign || (dialect === "3.1.1" && header.command === Command.treeConnect);
  if (peer.server.requireEncryption || (mustSign && !isSigned)) throw new Refusal("accessDenied");
}

/** The replies of one frame, chained, and signed or encrypted. */
export function protect(
  { agreement }: Peer,
  replies: readonly Outgoing[],
  sealedBy: SmbServerSession | undefined,
): Buffer[] {
  const parts = replies.flatMap(({ header, reply, signer }, index) => {
    const padding = replies.length > 1 ? -totalLength(reply.body) & 7 : 0;
    const body = padding ? [...reply.body, Buffer.alloc(padding)] : reply.body;
    const signs = signer && agreement && !sealedBy;
    const head = encodeHeader({
      ...header,
      flags: header.flags | (signs ? HeaderFlag.signed : 0),
      nextCommand: index < replies.length - 1 ? headerSize + totalLength(body) : 0,
    });
    if (signs) sign({ algorithm: agreement.signing, key: signer.keys.signing }, head, body);
    reply.onEncoded?.([head, ...body]);
    return [head, ...body];
  });
  if (!sealedBy || !agreement?.cipher) return parts;
  const nonce = encodeList(u64, [++sealedBy.lastNonce]);
  return encrypt(
    { cipher: agreement.cipher, key: sealedBy.keys.serverToClient },
    { sessionId: sealedBy.id, nonce },
    parts,
  );
}
