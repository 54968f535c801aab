import { answerChallenge, type Credentials, firstLoginToken } from "../auth/index.ts";
import { deriveKeys, extendPreauthHash } from "../crypto/index.ts";
import { malformed, SmbError } from "../errors.ts";
import { Command, HeaderFlag, SessionFlag, Status, sessionSetupReply, sessionSetupRequest } from "../wire/index.ts";
import type { Connection, Reply } from "./connection.ts";
import type { Agreement } from "./negotiation.ts";
import { Protection } from "./protection.ts";

/** Gives the connection its session id and keys. */
export async function logOn(
  connection: Connection,
  agreement: Agreement,
  account: Credentials & { host: string },
): Promise<{ mustEncrypt: boolean }> {
  const sendToken = (data: Buffer, accept: number[]): Promise<Reply> => {
    const body = sessionSetupRequest.encode({ securityMode: agreement.offer.securityMode, data });
    return connection.send({ command: Command.sessionSetup, body, guard: "plain", accept });
  };
  const first = await sendToken(firstLoginToken, [Status.moreProcessingRequired]);
  if (first.header.status === Status.success) throw malformed("the server accepted a login that proved nothing");
  connection.sessionId = first.header.sessionId;
  const answer = answerChallenge(account, account.host, sessionSetupReply.decode(first.bytes).data);
  const last = await sendToken(answer.token, []);
  const { flags, data } = sessionSetupReply.decode(last.bytes);
  if (flags & (SessionFlag.guest | SessionFlag.anonymous)) {
    const advice = "check the user name and password";
    throw new SmbError("GUEST_REFUSED", `the server would admit ${account.user} only as a guest; ${advice}`);
  }
  const preauthHash = [first.sent, [first.bytes], last.sent].reduce(extendPreauthHash, agreement.preauthHash);
  const protection = new Protection(deriveKeys(answer.sessionKey, { ...agreement, preauthHash }), agreement);
  if (agreement.dialect === "3.1.1" || last.header.flags & HeaderFlag.signed) protection.verify(last);
  answer.confirm(data);
  connection.protection = protection;
  return { mustEncrypt: (flags & SessionFlag.encryptData) !== 0 };
}
