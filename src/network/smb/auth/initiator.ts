import { randomBytes, timingSafeEqual } from "node:crypto";
import { malformed, SmbError } from "../errors.ts";
import { encodeList, fileTime, noBytes, readField, u32, utf16 } from "../wire/record.ts";
import { clientBlob, firstSignature, hmacMd5, ntHash, proofOf, rc4, responseKey } from "./ntlm-keys.ts";
import {
  decodeNtlmChallenge,
  decodeTargetInfo,
  encodeNtlmAuthenticate,
  encodeNtlmNegotiate,
  encodeTargetInfo,
  micOffset,
  micPresent,
  NtlmFlag,
  TargetInfoId,
} from "./ntlm-messages.ts";
import { onlyNtlm, SpnegoState, spnegoInit, spnegoResponse } from "./spnego.ts";

export interface Credentials {
  domain: string;
  user: string;
  password: string;
}

export interface LoginAnswer {
  token: Buffer;
  sessionKey: Buffer;
  /** Throws if the server's last token rejects the login or carries a wrong checksum. */
  confirm(finalToken: Buffer): void;
}

const offeredFlags = Object.values(NtlmFlag).reduce<number>((all, flag) => all | flag, 0);
const requiredFlags = NtlmFlag.unicode | NtlmFlag.extendedSecurity | NtlmFlag.keys128;
const negotiateMessage = encodeNtlmNegotiate(offeredFlags);

export const firstLoginToken: Buffer = spnegoInit.encode({ mechanisms: onlyNtlm, token: negotiateMessage });

/** Answers the server's reply to `firstLoginToken` with NTLMv2 (MS-NLMP 3.1.5.1.2). */
export function answerChallenge(
  { domain, user, password }: Credentials,
  host: string,
  serverToken: Buffer,
): LoginAnswer {
  const challengeMessage = spnegoResponse.decode(serverToken).token;
  if (!challengeMessage) throw malformed("the server sent no NTLM challenge");
  const challenge = decodeNtlmChallenge(challengeMessage);
  const flags = challenge.flags & offeredFlags;
  if ((flags & requiredFlags) !== requiredFlags) {
    throw new SmbError("UNSUPPORTED", "the server offers only a weak form of NTLM");
  }
  const blob = blobFor(challenge.targetInfo, host);
  const { proof, baseKey } = proofOf(responseKey(ntHash(password), user, domain), challenge.challenge, blob);
  const exchangesKey = (flags & NtlmFlag.keyExchange) !== 0;
  const sessionKey = exchangesKey ? randomBytes(16) : baseKey;
  const message = encodeNtlmAuthenticate(flags, {
    domain: utf16(domain),
    user: utf16(user),
    lmResponse: Buffer.alloc(24),
    ntResponse: Buffer.concat([proof, blob]),
    encryptedKey: exchangesKey ? rc4(baseKey, sessionKey) : noBytes,
  });
  hmacMd5(sessionKey, negotiateMessage, challengeMessage, message).copy(message, micOffset);
  const session = { sessionKey, flags };
  return {
    token: spnegoResponse.encode({ token: message, mic: firstSignature(session, "client-to-server", onlyNtlm) }),
    sessionKey,
    confirm(finalToken) {
      if (finalToken.length === 0) return;
      const { state, mic } = spnegoResponse.decode(finalToken);
      if (state === SpnegoState.rejected) throw new SmbError("LOGON_FAILED", "the server rejected the login");
      const expected = firstSignature(session, "server-to-client", onlyNtlm);
      if (mic && (mic.length !== expected.length || !timingSafeEqual(mic, expected))) {
        throw new SmbError("TAMPERED", "the server's proof of the login is wrong");
      }
    },
  };
}

function blobFor(serverInfo: Buffer, host: string): Buffer {
  const pairs = decodeTargetInfo(serverInfo);
  const serverFlags = readField(u32, pairs.get(TargetInfoId.flags) ?? Buffer.alloc(4), 0);
  pairs.set(TargetInfoId.flags, encodeList(u32, [(serverFlags | micPresent) >>> 0]));
  // Naming the service lets a server refuse an answer that was relayed from another one.
  pairs.set(TargetInfoId.targetName, utf16(`cifs/${host}`));
  const timestamp = pairs.get(TargetInfoId.timestamp) ?? encodeList(fileTime, [new Date()]);
  return clientBlob(timestamp, randomBytes(8), encodeTargetInfo(pairs));
}
