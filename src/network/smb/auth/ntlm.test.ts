import { expect, test } from "bun:test";
import { utf16 } from "../wire/index.ts";
import {
  answerChallenge,
  clientBlob,
  encodeNtlmChallenge,
  encodeTargetInfo,
  NtlmFlag,
  ntHash,
  proofOf,
  rc4,
  responseKey,
  spnegoResponse,
} from "./index.ts";

const hex = (text) => Buffer.from(text, "hex");
const challenge = hex("0123456789abcdef");
const targetInfo = encodeTargetInfo(
  new Map([
    [2, utf16("Domain")],
    [1, utf16("Server")],
  ]),
);

function answerTo(flags) {
  const token = encodeNtlmChallenge({ flags, challenge, targetName: utf16("Server"), targetInfo });
  return answerChallenge(
    { domain: "Domain", user: "User", password: "Password" },
    "server",
    spnegoResponse.encode({ token }),
  );
}

test("agrees with the NTLMv2 example in MS-NLMP 4.2.4", () => {
  const key = responseKey(ntHash("Password"), "User", "Domain");
  expect(key).toEqual(hex("0c868a403bfd7a93a3001ef22ef02e3f"));
  const { proof, baseKey } = proofOf(key, challenge, clientBlob(Buffer.alloc(8), Buffer.alloc(8, 0xaa), targetInfo));
  expect(proof).toEqual(hex("68cd0ab851e51c96aabc927bebef6a1c"));
  expect(baseKey).toEqual(hex("8de40ccadbc14a82f15cb0ad0de95ca3"));
  expect(rc4(baseKey, Buffer.alloc(16, 0x55))).toEqual(hex("c5dad2544fc9799094ce1ce90bc9d03e"));
});

test("does not answer a server that offers only weak NTLM", () => {
  expect(() => answerTo(NtlmFlag.unicode | NtlmFlag.ntlm)).toThrow("weak form of NTLM");
});

test("refuses a wrong checksum from the server", () => {
  const { confirm } = answerTo(0xe28a8233);
  expect(() => confirm(spnegoResponse.encode({ state: 0, mic: Buffer.alloc(16) }))).toThrow(
    "proof of the login is wrong",
  );
});
