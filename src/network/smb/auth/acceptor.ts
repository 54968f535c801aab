import { randomBytes, timingSafeEqual } from "node:crypto";
import { SmbError } from "../errors.ts";
import { encodeList, fileTime, noBytes, readField, slice, u32, utf16 } from "../wire/record.ts";
import { derElements } from "./der.ts";
import { firstSignature, hmacMd5, proofOf, rc4, responseKey } from "./ntlm-keys.ts";
import {
  decodeNtlmAuthenticate,
  decodeNtlmNegotiate,
  decodeTargetInfo,
  encodeNtlmChallenge,
  encodeTargetInfo,
  isNtlmMessage,
  micOffset,
  micPresent,
  NtlmFlag,
  TargetInfoId,
} from "./ntlm-messages.ts";
import { ntlmOid, SpnegoState, spnegoInit, spnegoResponse } from "./spnego.ts";

/** Who a client says it is. */
export interface LoginClaim {
  user: string;
  domain: string;
  /** Undefined unless the client knew this hash and no message of the login was changed. */
  verify(ntHash: Buffer): { sessionKey: Buffer; finalToken: Buffer } | undefined;
}

/** SMB never uses NTLM's own sealing, but a client that will encrypt takes its absence for a downgrade. */
const sealing = 0x20;
const supportedFlags = Object.values(NtlmFlag).reduce<number>((all, flag) => all | flag, sealing);
const targetIsServer = 0x20000;
const proofSize = 16;
/** Where the target info starts in the client's blob. An NTLMv1 response ends before it. */
const blobHeaderSize = 28;

const same = (one: Buffer, other: Buffer): boolean => one.length === other.length && timingSafeEqual(one, other);
const refused = (reason: string): SmbError => new SmbError("LOGON_FAILED", reason);

/** The server's side of one NTLMv2 login (MS-NLMP 3.2.5), in SPNEGO or bare. */
export class LoginAcceptor {
  readonly #challenge = randomBytes(8);
  /** Set if the client speaks SPNEGO. */
  #mechanisms: Buffer | undefined;
  #exchange: { messages: Buffer[]; flags: number } | undefined;

  constructor(readonly serverName: string) {}

  /** Gives the next token to send, or the claim once the client has answered the challenge. */
  accept(token: Buffer): Buffer | LoginClaim {
    if (!this.#mechanisms && (this.#exchange || isNtlmMessage(token))) {
      return this.#exchange ? this.#claim(this.#exchange, token) : this.#challengeFor(token);
    }
    const inner = this.#mechanisms ? spnegoResponse.decode(token) : this.#begin(token);
    if (this.#exchange) return this.#claim(this.#exchange, inner.token ?? noBytes, inner.mic);
    return spnegoResponse.encode({
      state: SpnegoState.incomplete,
      token: inner.token && this.#challengeFor(inner.token),
    });
  }

  #begin(first: Buffer): { token?: Buffer; mic?: Buffer } {
    const { mechanisms, token } = spnegoInit.decode(first);
    const [offered = noBytes] = derElements(mechanisms).values();
    if (!offered.includes(ntlmOid)) throw refused("the client does not offer NTLM");
    this.#mechanisms = mechanisms;
    // The first token is for the client's favourite mechanism. If that is another, it must start again.
    return offered.indexOf(ntlmOid) === 0 ? { token } : {};
  }

  #challengeFor(negotiate: Buffer): Buffer {
    const flags = (decodeNtlmNegotiate(negotiate) & supportedFlags) | NtlmFlag.targetInfo | targetIsServer;
    const targetName = utf16(this.serverName);
    const pairs = new Map([
      [TargetInfoId.domainName, targetName],
      [TargetInfoId.computerName, targetName],
      [TargetInfoId.timestamp, encodeList(fileTime, [new Date()])],
    ]);
    const message = encodeNtlmChallenge({
      flags,
      challenge: this.#challenge,
      targetName,
      targetInfo: encodeTargetInfo(pairs),
    });
    this.#exchange = { messages: [negotiate, message], flags };
    return message;
  }

  #claim(exchange: { messages: Buffer[]; flags: number }, message: Buffer, listMic?: Buffer): LoginClaim {
    const answer = decodeNtlmAuthenticate(message);
    if (answer.ntResponse.length === 0) throw refused("anonymous logins are refused");
    if (answer.ntResponse.length < proofSize + blobHeaderSize) throw refused("NTLMv1 is refused");
    const flags = answer.flags & exchange.flags;
    const user = answer.user.toString("utf16le");
    const domain = answer.domain.toString("utf16le");
    const blob = answer.ntResponse.subarray(proofSize);
    const blobFlags = decodeTargetInfo(blob.subarray(blobHeaderSize)).get(TargetInfoId.flags);
    const mic = blobFlags && readField(u32, blobFlags, 0) & micPresent ? slice(message, micOffset, 16) : undefined;
    const unsigned = mic ? Buffer.from(message).fill(0, micOffset, micOffset + mic.length) : message;
    const mechanisms = this.#mechanisms;
    const verify: LoginClaim["verify"] = (ntHash) => {
      const { proof, baseKey } = proofOf(responseKey(ntHash, user, domain), this.#challenge, blob);
      if (!same(proof, answer.ntResponse.subarray(0, proofSize))) return undefined;
      const sessionKey = flags & NtlmFlag.keyExchange ? rc4(baseKey, answer.encryptedKey) : baseKey;
      if (sessionKey.length !== baseKey.length) return undefined;
      if (mic && !same(mic, hmacMd5(sessionKey, ...exchange.messages, unsigned))) return undefined;
      if (!mechanisms) return { sessionKey, finalToken: noBytes };
      const keys = { sessionKey, flags };
      if (listMic && !same(listMic, firstSignature(keys, "client-to-server", mechanisms))) return undefined;
      const ownMic = listMic && firstSignature(keys, "server-to-client", mechanisms);
      return { sessionKey, finalToken: spnegoResponse.encode({ state: SpnegoState.completed, mic: ownMic }) };
    };
    return { user, domain, verify };
  }
}
